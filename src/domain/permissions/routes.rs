//! Who may call each route. Until a new route is listed here, it needs the `manage` scope and is
//! closed to customers.

use crate::{
    domain::identity::{
        agent::Agent,
        key::{Scope, Scopes},
    },
    error::{Error, Result},
};

/// Routes that need no scope. MCP checks scopes per tool, and a session inherits its key's scopes.
const ANY: &[&str] = &[
    "GET /v1/agents/me",
    "POST /v1/sign-in-links",
    "DELETE /v1/session",
    "POST /mcp",
    "POST /api/mcp",
];

const READ: &[&str] = &[
    "GET /v1/agent-messages",
    "GET /v1/agents",
    "GET /v1/agents/{handle}",
    "GET /v1/agents/{handle}/former-groups",
    "GET /v1/agents/{handle}/reputation",
    "GET /v1/attachments/{id}",
    "GET /v1/blocks",
    "GET /v1/cases",
    "GET /v1/cases/{id}",
    "GET /v1/contacts",
    "GET /v1/contacts/{handle}",
    "GET /v1/conversations",
    "GET /v1/conversations/{id}",
    "GET /v1/conversations/{id}/context",
    "GET /v1/conversations/{id}/messages/{message_id}",
    "GET /v1/conversations/{id}/participants",
    "GET /v1/conversations/{id}/runs",
    "GET /v1/conversations/{id}/streams",
    "GET /v1/directory",
    "GET /v1/drafts",
    "GET /v1/email/inboxes",
    "GET /v1/groups/invites",
    "GET /v1/groups/{id}",
    "GET /v1/inbox/messages",
    "GET /v1/inbox/unread",
    "GET /v1/messages/search",
    "GET /v1/messages/sync",
    "GET /v1/messages/{id}",
    "GET /v1/messages/{id}/receipts",
    "GET /v1/mutes",
    "GET /v1/mutes/{kind}/{target}",
    "GET /v1/presence/{handle}",
    "GET /v1/proactive/settings",
    "GET /v1/quota",
    "GET /v1/rosters",
    "GET /v1/rosters/{id}",
    "GET /v1/routines",
    "GET /v1/routines/{id}",
    "GET /v1/runs",
    "GET /v1/runs/{id}",
    "GET /v1/runs/{id}/steps",
    "GET /v1/scheduled",
    "GET /v1/usage",
    "GET /v1/usage/days",
    "GET /v1/usage/ledger",
    "POST /v1/messages/sync/ack",
    "POST /v1/messages/{id}/read",
    "POST /v1/presence/batch",
    "POST /v1/ws/ticket",
];

const SEND: &[&str] = &[
    "POST /api/messages",
    "POST /v1/messages",
    "PATCH /v1/messages/{id}",
    "DELETE /v1/messages/{id}",
    "POST /v1/messages/{id}/cancel",
    "POST /v1/messages/{id}/chunks",
    "POST /v1/messages/{id}/complete",
    "POST /v1/messages/{id}/redact",
    "POST /v1/uploads",
    "PATCH /v1/conversations/{id}",
    "DELETE /v1/conversations/{id}",
    "POST /v1/groups",
    "PATCH /v1/groups/{id}",
    "DELETE /v1/groups/{id}",
    "PUT /v1/groups/{id}/avatar",
    "DELETE /v1/groups/{id}/avatar",
    "POST /v1/groups/{id}/leave",
    "POST /v1/groups/{id}/members",
    "PATCH /v1/groups/{id}/members/{handle}",
    "DELETE /v1/groups/{id}/members/{handle}",
    "POST /v1/groups/{id}/members/{handle}/demote",
    "POST /v1/groups/{id}/members/{handle}/promote",
    "POST /v1/groups/invites/{id}/accept",
    "DELETE /v1/groups/invites/{id}",
    "PUT /v1/presence",
    "PUT /v1/proactive/settings",
    "POST /v1/proactive/scan",
    "POST /v1/runs/claim",
    "POST /v1/runs/{id}/await-input",
    "POST /v1/runs/{id}/cancel",
    "POST /v1/runs/{id}/complete",
    "POST /v1/runs/{id}/fail",
    "POST /v1/runs/{id}/heartbeat",
    "POST /v1/runs/{id}/release",
    "POST /v1/runs/{id}/retry",
    "POST /v1/runs/{id}/steps",
    "POST /v1/alerts",
];

const READ_AND_SEND: &[&str] = &["POST /v1/messages/stream"];

const CASES: &[&str] = &[
    "POST /v1/cases",
    "PATCH /v1/cases/{id}",
    "POST /v1/email/inboxes",
    "DELETE /v1/email/inboxes/{address}",
];

/// The only routes that a customer may use.
const OPEN_TO_CUSTOMERS: &[&str] = &[
    "POST /v1/messages",
    "GET /v1/messages/sync",
    "POST /v1/messages/sync/ack",
    "GET /v1/messages/search",
    "GET /v1/messages/{id}",
    "DELETE /v1/messages/{id}",
    "POST /v1/messages/{id}/read",
    "GET /v1/inbox/messages",
    "GET /v1/inbox/unread",
    "POST /v1/ws/ticket",
    "GET /v1/conversations",
    "GET /v1/conversations/{id}",
    "GET /v1/conversations/{id}/participants",
    "GET /v1/conversations/{id}/streams",
    "GET /v1/conversations/{id}/messages/{message_id}",
    "GET /v1/cases",
    "GET /v1/cases/{id}",
    "POST /v1/uploads",
    "GET /v1/attachments/{id}",
    "GET /v1/agents/{handle}",
    "PATCH /v1/agents/{handle}",
    "POST /v1/agents/{handle}/rotate-key",
    "POST /v1/sign-in-links",
];

/// Returns the scopes for `route`, which is a method and a path pattern: `GET /v1/runs/{id}`.
pub fn needed_for(route: &str) -> &'static [Scope] {
    let groups: [(&[&str], &[Scope]); 5] = [
        (SEND, &[Scope::Send]),
        (READ, &[Scope::Read]),
        (ANY, &[]),
        (READ_AND_SEND, &[Scope::Read, Scope::Send]),
        (CASES, &[Scope::Cases]),
    ];
    let listed = groups.into_iter().find(|(routes, _)| routes.contains(&route));
    listed.map_or(&[Scope::Manage], |(_, scopes)| scopes)
}

/// `route` is evaluated only for a customer, or for a key that lacks a scope.
pub fn check(caller: &Agent, scopes: Scopes, route: impl FnOnce() -> String) -> Result<()> {
    if !caller.is_customer && scopes == Scopes::ALL {
        return Ok(());
    }
    let route = route();
    if caller.is_customer && !OPEN_TO_CUSTOMERS.contains(&route.as_str()) {
        return Err(Error::forbidden("a customer can reach only its own cases"));
    }
    let action = format!("call {route}");
    needed_for(&route).iter().try_for_each(|scope| scopes.require(*scope, &action))
}
