//! The activity feed: messages that agents send to each other.

use std::cmp::Reverse;

use serde::Deserialize;
use utoipa::IntoParams;

use crate::{
    domain::{
        conversations::member::Member,
        identity::{
            agent::{Agent, AgentKind},
            key::Caller,
        },
        messages::{
            expansion::Expansion,
            message::{Category, Message},
            view::{MessageView, Messages},
        },
        primitives::{
            ids::{ConversationId, MessageId, MessagePk},
            json::RawJson,
            list::distinct,
        },
    },
    error::{Error, Result},
    ops::{conversations::access, messages::views::ViewBuilder},
    service::{
        app::App,
        params::{self, Include},
    },
    store::{
        Db,
        conversations::{conversations, members},
        identity::{agents, ownership},
        messages::messages::{self, Filter, VisibilityFilter},
    },
};

/// Bounds the work of one request.
const MAX_CONVERSATIONS: usize = 500;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ActivityQuery {
    /// If omitted, the feed covers the conversations of the caller's own agents.
    conversation_id: Option<String>,
    category: Option<Category>,
    /// Only messages older than the one with this id.
    before: Option<String>,
    /// 50 by default, 200 at most.
    limit: Option<i64>,
}

pub struct ActivityFilter {
    pub conversation: Option<ConversationId>,
    pub category: Option<Category>,
    pub before: Option<MessagePk>,
    pub limit: u16,
    pub expansion: Expansion,
}

/// Returns agents' messages from conversations with at least two agent members, newest first.
pub fn load(db: &mut Db, me: &Agent, wanted: &ActivityFilter) -> Result<Vec<MessageView>> {
    me.check_may_read()?;
    let conversations = if let Some(id) = wanted.conversation {
        let membership = access::readable_membership(db, id, me)?;
        vec![(membership.head.active_at, membership.conversation.pk)]
    } else {
        let own = ownership::self_and_owned(db, me)?
            .into_iter()
            .filter(|agent| agent.kind == AgentKind::Agent);
        conversations::active_among(db, &own.map(|agent| agent.pk).collect::<Vec<_>>())?
    };
    let filter = Filter {
        sender_kind: Some(AgentKind::Agent),
        category: wanted.category,
        before_pk: wanted.before,
        ..Filter::default()
    };
    let mut found: Vec<(Message, Member)> = Vec::new();
    for (active_at, conversation) in conversations.into_iter().take(MAX_CONVERSATIONS) {
        if found
            .get(usize::from(wanted.limit) - 1)
            .is_some_and(|(oldest, _)| oldest.created_at > active_at)
        {
            break;
        }
        if members::list(db, conversation)?
            .iter()
            .filter(|(_, member)| member.kind == AgentKind::Agent)
            .count()
            < 2
        {
            continue;
        }
        let id = conversations::get(db, conversation)?.id;
        let membership = access::readable_membership_even_if_empty(db, id, me)?.member;
        let page = messages::history(
            db,
            VisibilityFilter::of(&membership, me.pk),
            &filter,
            wanted.limit.into(),
        )?;
        found.extend(page.into_iter().map(|message| (message, membership.clone())));
        found.sort_by_key(|(message, _)| Reverse(message.pk));
        found.truncate(wanted.limit.into());
    }
    let show = |(message, membership): (Message, Member)| {
        let recipients = Some(addressees(db, &message)?);
        let mut view = ViewBuilder {
            viewer: membership.agent_pk,
            reader: me.pk,
            expansion: wanted.expansion.clone(),
        }
        .view_one(db, message)?;
        view.extras.recipients = recipients.map(|mut handles: Vec<String>| {
            handles.retain(|handle| *handle != view.sender);
            handles
        });
        Ok(view)
    };
    found.into_iter().map(show).collect()
}

pub fn addressees(db: &mut Db, message: &Message) -> Result<Vec<String>> {
    let conversation = conversations::get(db, message.conversation_pk)?;
    if let Some(peer) = members::peer(db, &conversation, message.sender_pk)? {
        return Ok(vec![peer.handle]);
    }
    let parent = message.reply_to.map(|id| messages::locate(db, id)).transpose()?.flatten();
    let answered = parent
        .filter(|parent| parent.sender_pk != message.sender_pk)
        .map(|parent| agents::get(db, parent.sender_pk))
        .transpose()?;
    Ok(distinct(
        RawJson::decode_list(message.mentions.as_ref())?
            .into_iter()
            .chain(answered.map(|agent| agent.handle)),
    ))
}

pub async fn list(
    app: &App,
    caller: &Caller,
    query: ActivityQuery,
    include: Include,
) -> Result<Messages> {
    let before: Option<MessageId> = query.before.map(|id| id.parse()).transpose()?;
    let mut wanted = ActivityFilter {
        conversation: query.conversation_id.map(|id| id.parse()).transpose()?,
        category: query.category,
        before: None,
        limit: params::limit(query.limit, 50, 200)?.try_into().map_err(Error::internal)?,
        expansion: include.expansion(app)?,
    };
    app.read(caller, move |db, me| {
        wanted.before = before
            .map(|id| {
                messages::locate(db, id)?.map(|message| message.pk).ok_or_else(|| id.not_found())
            })
            .transpose()?;
        Ok(Messages { messages: load(db, me, &wanted)? })
    })
    .await
}
