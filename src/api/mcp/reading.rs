//! The tools that read mail.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    api::mcp::{
        arguments::{self, lenient, string_or_number},
        view::{self, McpMessage},
    },
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{
            ids::{ConversationId, MessageId},
            list::Page,
            public_url::PublicUrl,
        },
    },
    error::{Code, Error, Result},
    ops::{
        conversations::access,
        groups::membership,
        messages::{lookup, views::ViewBuilder},
    },
    service::{app::App, conversations::reading, identity::addresses, messages::mailbox},
    store::{
        Db,
        conversations::read_marks,
        groups::invitations,
        messages::{
            deliveries::{self, InboxFilter},
            messages::{self, Filter, VisibilityFilter},
        },
    },
};

const INVITES_SHOWN: i64 = 5;

#[derive(Default, Serialize)]
pub struct Messages {
    messages: Vec<McpMessage>,
    more: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    invites: Vec<Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CheckInbox {
    #[serde(default, deserialize_with = "lenient")]
    wait_seconds: Option<f64>,
    #[serde(default, deserialize_with = "lenient")]
    limit: Option<f64>,
}

/// Only mail ends a wait: an invitation that is being ignored would end every one.
pub async fn check_inbox(app: &App, caller: &Caller, arguments: CheckInbox) -> Result<Messages> {
    let (limit, base) = (arguments::limit(arguments.limit), app.base.clone());
    let look = move |db: &mut Db, me: &Agent| unread(db, me, limit, &base);
    mailbox::watch(app, caller, arguments::wait(arguments.wait_seconds), look, |found| {
        !found.messages.is_empty()
    })
    .await
}

fn unread(db: &mut Db, me: &Agent, limit: u16, base: &PublicUrl) -> Result<Messages> {
    if me.is_delivery_paused() {
        return Ok(Messages::default());
    }
    let filter = InboxFilter { unread_only: true, oldest_first: true, ..InboxFilter::default() };
    let found =
        deliveries::inbox(db, me.pk, &filter, Page { limit: i64::from(limit) + 1, offset: 0 })?;
    let found = messages::get_many(db, &found)?;
    let (messages, more) = view::list(ViewBuilder::of(me.pk).view(db, &found)?, limit, &me.handle)?;
    let mut invites = Vec::new();
    for invitation in invitations::received_by(db, me.pk, INVITES_SHOWN)? {
        let view = membership::view_invitation(db, &invitation, base)?;
        invites.push(
            json!({ "inviteId": view.id, "from": view.inviter_handle, "group": view.group_name }),
        );
    }
    Ok(Messages { messages, more, invites })
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MarkRead {
    message_id: String,
}

pub async fn mark_read(app: &App, caller: &Caller, arguments: MarkRead) -> Result<Value> {
    reading::mark_message_read(app, caller, arguments.message_id.trim().parse()?).await?;
    app.read(caller, |db, me| {
        Ok(json!({ "ok": true, "unread": read_marks::total_unread(db, me.pk)? }))
    })
    .await
}

/// A conversation's id, or the address of its other side.
pub async fn conversation_named(app: &App, caller: &Caller, name: &str) -> Result<ConversationId> {
    match name.trim().parse() {
        Err(_)
            if !["conv_", "grp_", "msg_", "thr_"].iter().any(|prefix| name.starts_with(prefix)) =>
        {
            Ok(ConversationId::direct(
                caller.agent.id,
                addresses::resolve_past(app, caller, name).await?.id,
            ))
        }
        parsed => parsed,
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ReadConversation {
    #[serde(default, deserialize_with = "string_or_number")]
    conversation_id: Option<String>,
    #[serde(default, deserialize_with = "string_or_number")]
    before: Option<String>,
    #[serde(default, deserialize_with = "string_or_number")]
    message_id: Option<String>,
    #[serde(default, deserialize_with = "lenient")]
    limit: Option<f64>,
}

pub async fn read_conversation(
    app: &App,
    caller: &Caller,
    arguments: ReadConversation,
) -> Result<Messages> {
    if let Some(id) = arguments.message_id {
        let id = id.parse()?;
        return app.read(caller, move |db, me| read_one(db, me, id)).await;
    }
    let name = arguments
        .conversation_id
        .ok_or_else(|| Error::invalid("conversationId", "or `messageId` is needed"))?;
    let (id, limit) =
        (conversation_named(app, caller, &name).await?, arguments::limit(arguments.limit));
    let (before, is_by_id) = (
        arguments.before.map(|id| id.parse::<MessageId>()).transpose()?,
        name.trim() == id.as_ref(),
    );
    app.read(caller, move |db, me| {
        let member = match access::readable_membership(db, id, me) {
            // The two have not written to each other yet.
            Err(error) if error.code == Code::ConversationNotFound && !is_by_id => {
                return Ok(Messages::default());
            }
            membership => membership?.member,
        };
        let (visibility, mut filter) = (VisibilityFilter::of(&member, me.pk), Filter::default());
        if let Some(id) = before {
            filter.before_seq =
                Some(messages::visible(db, visibility, id)?.ok_or_else(|| id.not_found())?.seq);
        }
        let newest_first = messages::history(db, visibility, &filter, i64::from(limit) + 1)?;
        let builder = ViewBuilder { reader: me.pk, ..ViewBuilder::of(member.agent_pk) };
        let (mut messages, more) = view::list(builder.view(db, &newest_first)?, limit, &me.handle)?;
        messages.reverse();
        Ok(Messages { messages, more, invites: Vec::new() })
    })
    .await
}

fn read_one(db: &mut Db, me: &Agent, id: MessageId) -> Result<Messages> {
    let (_, membership) = lookup::locate(db, id, |db, conversation| {
        access::readable_membership(db, conversation, me)
    })?;
    let message = messages::visible(db, VisibilityFilter::of(&membership.member, me.pk), id)?
        .ok_or_else(|| id.not_found())?;
    let view = ViewBuilder { reader: me.pk, ..ViewBuilder::of(membership.member.agent_pk) }
        .view_one(db, message)?;
    Ok(Messages { messages: vec![McpMessage::whole(view, &me.handle)?], ..Messages::default() })
}
