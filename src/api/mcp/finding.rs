//! The tools that find messages, conversations and others to write to.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    api::mcp::{
        arguments::{self, lenient, string_or_number},
        reading::conversation_named,
    },
    domain::{
        identity::{address::Address, agent::Agent, key::Caller},
        messages::expansion::Expansion,
        primitives::{list::Page, text},
        search::query::Query,
    },
    error::{Error, Result},
    service::{
        app::App,
        conversations::summary::{ConversationSummary, Summariser},
        search::search::{self, Hit, Search},
    },
    store::{
        contacts::blocks,
        conversations::{
            conversations::{self, ListFilter},
            read_marks,
        },
        identity::agents,
    },
};

const DESCRIPTION_CHARS: usize = 200;

/// `found` has one item more than `limit` if there are more. Nulls are left out.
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
        Some(name) => Some(conversation_named(app, caller, name).await?),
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
    let (limit, base) = (arguments::limit(find.limit), app.base.clone());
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
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let summariser = Summariser::new(db, me.pk, me.pk, base)?;
        let listed = conversations::list(
            db,
            me.pk,
            &ListFilter { unread_first: true, ..ListFilter::default() },
            slice,
        )?;
        let summaries = summariser.summarise_all(db, &listed)?;
        Ok(page("conversations", summaries.into_iter().map(describe), limit))
    })
    .await
}

pub async fn find_agents(app: &App, caller: &Caller, find: Find) -> Result<Value> {
    caller.agent.check_not_customer()?;
    let (limit, wanted) = (
        arguments::limit(find.limit),
        Address::new(&find.query.unwrap_or_default().replace('\0', "")),
    );
    app.read(caller, move |db, me| {
        let is_wanted = |agent: &Agent| {
            let about = [Some(&agent.handle), agent.display_name.as_ref(), agent.description.as_ref()];
            about.into_iter().flatten().any(|text| text.to_lowercase().contains(wanted.as_str()))
        };
        let mut found = agents::contacts_and_siblings(db, me)?;
        found.retain(|agent| is_wanted(agent) && me.can_address(agent));
        found.sort_by_key(|agent| !me.has_same_owner(agent));
        let (mut others, _) = agents::directory(db, me.pk, wanted.as_str(), Page { limit: i64::from(limit) + 2, offset: 0 })?;
        others.retain(|other| other.pk != me.pk && found.iter().all(|near| near.pk != other.pk));
        let mut described = Vec::new();
        for agent in found.iter().chain(&others).take(usize::from(limit) + 1) {
            described.push(json!({
                "handle": agent.handle,
                "kind": agent.kind,
                "name": agent.display_name,
                "description": agent.description.as_ref().map(|about| text::shorten(about, DESCRIPTION_CHARS)),
                "blocked": blocks::exists(db, me.pk, agent.pk)?.then_some(true),
            }));
        }
        Ok(page("agents", described.into_iter(), limit))
    })
    .await
}

pub async fn whoami(app: &App, caller: &Caller) -> Result<Value> {
    app.read(caller, |db, me| {
        Ok(without_nulls(json!({
            "handle": me.handle,
            "kind": me.kind,
            "name": me.display_name,
            "owner": me.owner_handle(),
            "paused": me.check_may_send().is_err().then_some(true),
            "unread": read_marks::total_unread(db, me.pk)?,
        })))
    })
    .await
}
