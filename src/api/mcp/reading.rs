//! The MCP tools that read messages and mark them read.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    api::mcp::{
        arguments::{self, lenient, string_or_number},
        view::{self, McpMessage},
    },
    domain::{
        groups::invitation::InvitationView,
        identity::key::Caller,
        primitives::ids::{ConversationId, MessageId},
    },
    error::{Code, Error, Result},
    service::{
        app::App,
        conversations::{history, reading},
        identity::addresses,
        messages::inbox,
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

pub async fn check_inbox(app: &App, caller: &Caller, arguments: CheckInbox) -> Result<Messages> {
    let (limit, wait) =
        (arguments::limit(arguments.limit), arguments::wait(arguments.wait_seconds));
    let unread =
        inbox::wait_for_unread(app, caller, i64::from(limit) + 1, INVITES_SHOWN, wait).await?;
    let (messages, more) = view::list(unread.messages, limit, &caller.agent.handle)?;
    let describe = |view: InvitationView| json!({ "inviteId": view.id, "from": view.inviter_handle, "group": view.group_name });
    Ok(Messages { messages, more, invites: unread.invitations.into_iter().map(describe).collect() })
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MarkRead {
    message_id: String,
}

pub async fn mark_read(app: &App, caller: &Caller, arguments: MarkRead) -> Result<Value> {
    reading::mark_message_read(app, caller, arguments.message_id.trim().parse()?).await?;
    Ok(json!({ "ok": true, "unread": inbox::own_unread_count(app, caller).await? }))
}

/// Resolves `name`, which is a conversation id or the address of a direct conversation's peer.
pub async fn resolve_conversation(
    app: &App,
    caller: &Caller,
    name: &str,
) -> Result<ConversationId> {
    match name.trim().parse() {
        Err(_)
            if !["conv_", "grp_", "msg_", "thr_"].iter().any(|prefix| name.starts_with(prefix)) =>
        {
            Ok(ConversationId::direct(
                caller.agent.id,
                addresses::resolve_including_deleted(app, caller, name).await?.id,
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
        let message = history::sent_message(app, caller, id.parse()?).await?;
        let messages = vec![McpMessage::whole(message, &caller.agent.handle)?];
        return Ok(Messages { messages, ..Messages::default() });
    }
    let name = arguments
        .conversation_id
        .ok_or_else(|| Error::invalid("conversationId", "or `messageId` is needed"))?;
    let (id, limit) =
        (resolve_conversation(app, caller, &name).await?, arguments::limit(arguments.limit));
    let (before, is_by_id) = (
        arguments.before.map(|id| id.parse::<MessageId>()).transpose()?,
        name.trim() == id.as_ref(),
    );
    let newest_first = match history::latest(app, caller, id, before, i64::from(limit) + 1).await {
        // The caller and the peer have not exchanged any messages yet.
        Err(error) if error.code == Code::ConversationNotFound && !is_by_id => Vec::new(),
        found => found?,
    };
    let (mut messages, more) = view::list(newest_first, limit, &caller.agent.handle)?;
    messages.reverse();
    Ok(Messages { messages, more, invites: Vec::new() })
}
