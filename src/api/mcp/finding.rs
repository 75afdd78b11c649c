//! The MCP tools that search messages, list conversations, find agents and describe the caller.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    api::mcp::{
        arguments::{self, lenient, string_or_number},
        reading::resolve_conversation,
    },
    domain::{
        identity::{agent::Agent, key::Caller},
        messages::expansion::Expansion,
        primitives::{list::Page, text},
        search::query::Query,
    },
    error::{Error, Result},
    service::{
        app::App,
        contacts::directory,
        conversations::{conversations, summary::ConversationSummary},
        messages::inbox,
        search::search::{self, Hit, Search},
    },
};

const DESCRIPTION_CHARS: usize = 200;

/// Builds a page of results without null fields. An item beyond `limit` in `found` sets `more`.
fn page(name: &str, found: impl Iterator<Item = Value>, limit: u16) -> Value {
    let mut found: Vec<Value> = found.map(without_nulls).collect();
    let more = found.len() > usize::from(limit);
    found.truncate(limit.into());
    json!({ name: found, "more": more })
}

fn without_nulls(mut item: Value) -> Value {
    if let Some(fields) = item.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    item
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Find {
    #[serde(default, deserialize_with = "string_or_number")]
    query: Option<String>,
    #[serde(default, deserialize_with = "string_or_number")]
    conversation_id: Option<String>,
    #[serde(default, deserialize_with = "lenient")]
    limit: Option<f64>,
    #[serde(default, deserialize_with = "lenient")]
    offset: Option<u16>,
}

pub async fn search_messages(app: &App, caller: &Caller, find: Find) -> Result<Value> {
    let query =
        Query::parse("query", &find.query.ok_or_else(|| Error::invalid("query", "is required"))?)?;
    let conversation = match &find.conversation_id {
        Some(name) => Some(resolve_conversation(app, caller, name).await?),
        None => None,
    };
    let limit = arguments::limit(find.limit);
    let search = Search {
        query,
        conversation,
        limit: i64::from(limit) + 1,
        expansion: Expansion::default(),
    };
    let describe = |Hit { message, snippet, .. }| {
        json!({
            "messageId": message.id,
            "from": message.sender,
            "conversationId": message.conversation_id,
            "group": message.context.conversation.group_name,
            "sentAt": message.created_at,
            "snippet": snippet,
        })
    };
    Ok(page("messages", search::find(app, caller, search).await?.into_iter().map(describe), limit))
}

pub async fn list_conversations(app: &App, caller: &Caller, find: Find) -> Result<Value> {
    let limit = arguments::limit(find.limit);
    let slice = Page { limit: i64::from(limit) + 1, offset: find.offset.unwrap_or(0).into() };
    let describe = |summary: ConversationSummary| {
        json!({
            "conversationId": summary.id,
            "with": summary.participants.first().map(|peer| &peer.handle),
            "group": summary.group_name,
            "unread": summary.unread_count,
            "lastFrom": summary.last_message_sender,
            "lastAt": summary.last_message_at,
            "preview": summary.last_message_preview,
        })
    };
    let summaries = conversations::list_unread_first(app, caller, slice).await?;
    Ok(page("conversations", summaries.into_iter().map(describe), limit))
}

pub async fn find_agents(app: &App, caller: &Caller, find: Find) -> Result<Value> {
    let limit = arguments::limit(find.limit);
    let found =
        directory::search_known_first(app, caller, &find.query.unwrap_or_default(), limit + 1)
            .await?;
    let describe = |(agent, is_blocked): (Agent, bool)| {
        json!({
            "handle": agent.handle,
            "kind": agent.kind,
            "name": agent.display_name,
            "description": agent.description.map(|about| text::shorten(&about, DESCRIPTION_CHARS)),
            "blocked": is_blocked.then_some(true),
        })
    };
    Ok(page("agents", found.into_iter().map(describe), limit))
}

pub async fn whoami(app: &App, caller: &Caller) -> Result<Value> {
    let me = &caller.agent;
    Ok(without_nulls(json!({
        "handle": me.handle,
        "kind": me.kind,
        "name": me.display_name,
        "owner": me.owner_handle(),
        "paused": me.check_may_send().is_err().then_some(true),
        "unread": inbox::own_unread_count(app, caller).await?,
    })))
}
