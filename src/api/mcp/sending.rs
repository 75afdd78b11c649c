//! The MCP tools that send messages, create groups and answer invitations; also `/api/messages`.

use std::sync::Arc;

use actix_web::{HttpResponse, post, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::{
    api::{
        http::{extract::Json, response::REPLAYED},
        mcp::{
            arguments::{self, lenient, names, string_or_number},
            view::McpMessage,
        },
    },
    domain::{
        groups::invitation,
        identity::key::{Caller, Scope},
        messages::{content::Content, message::State, request::SendRequest, view::MessageView},
        primitives::{
            ids::{ConversationId, MessageId, ThreadId},
            json::RawJson,
            secret::Digest,
            text::excerpt,
        },
    },
    error::{Error, Result},
    service::{
        app::App,
        conversations::conversations,
        groups::{
            groups::{self, NewGroup},
            invitations,
        },
        messages::{
            inbox, mailbox,
            sending::{self, SendResponse},
        },
    },
};

const MAX_COPIES: usize = 10;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PlainSend {
    /// A handle, slug or display name, or a group's id.
    to: String,
    /// Can be left out if there is `data`.
    #[serde(default)]
    body: String,
    #[serde(default, deserialize_with = "string_or_number", alias = "reply_to")]
    reply_to: Option<String>,
    #[serde(default, deserialize_with = "lenient")]
    #[schema(value_type = Option<Object>)]
    data: Option<RawJson>,
    /// Your own id for the message. Repeating a request with the same id sends nothing new.
    #[serde(default, deserialize_with = "string_or_number", alias = "client_msg_id")]
    client_msg_id: Option<String>,
    /// How many seconds to wait for a reply: 50 at most.
    #[serde(default, deserialize_with = "lenient", alias = "wait_seconds")]
    wait_seconds: Option<f64>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PlainReceipt {
    message_id: MessageId,
    thread_id: ThreadId,
    conversation_id: ConversationId,
    to: String,
    /// Whether the recipient, or any other member of the group, has an open socket or long poll.
    recipient_online: bool,
    /// A plain-language description of the outcome.
    note: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    copied: Vec<String>,
    /// Each recipient that did not get a copy, with the reason.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    not_copied: Vec<String>,
    /// Present only with `waitSeconds`. Null if no reply arrived in time.
    #[serde(skip_serializing_if = "Option::is_none")]
    reply: Option<Option<McpMessage>>,
    /// Only with `waitSeconds`: the recipient's run failed or was cancelled.
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
    #[serde(skip)]
    is_replay: bool,
    /// `draft` if the sender's messages need approval.
    state: State,
}

/// Send a message, as the MCP tool `send_message` does
#[utoipa::path(responses(
    (status = 201, body = PlainReceipt),
    (status = 202, body = PlainReceipt, description = "It is a draft"),
    (status = 200, body = PlainReceipt, description = "This `clientMsgId` was used before"),
))]
#[post("/api/messages")]
pub async fn send_plainly(
    app: Data<App>,
    caller: Caller,
    Json(send): Json<PlainSend>,
) -> Result<HttpResponse> {
    let receipt = send_message(&app.into_inner(), &caller, send).await?;
    Ok(if receipt.is_replay {
        HttpResponse::Ok().insert_header(REPLAYED).json(receipt)
    } else if receipt.state == State::Draft {
        HttpResponse::Accepted().json(receipt)
    } else {
        HttpResponse::Created().json(receipt)
    })
}

pub async fn send_message(
    app: &Arc<App>,
    caller: &Caller,
    send: PlainSend,
) -> Result<PlainReceipt> {
    let wait = send.wait_seconds.map(|seconds| arguments::wait(Some(seconds)));
    if wait.is_some() {
        caller.credential.scopes().require(Scope::Read, "wait for a reply")?;
    }
    // Spawned, so that the copies are sent even if the caller disconnects.
    let (sent, mut receipt) = tokio::spawn(send_with_copies(app.clone(), caller.clone(), send))
        .await
        .map_err(Error::internal)??;
    if let Some(wait) =
        wait.filter(|_| sent.extras.warnings.is_empty() && sent.state == State::Sent)
    {
        let (reply, failure) = mailbox::wait_for_reply(app, caller, &sent, wait).await?;
        let unread = inbox::own_unread_count(app, caller).await?;
        receipt.note += match (&reply, unread) {
            _ if failure.is_some() => " No complete reply will come; see `failure`.",
            (None, _) => " No reply yet; check_inbox later.",
            (Some(_), ..=1) => " mark_read the reply when done.",
            // Marking the reply as read would also mark earlier messages that the caller has not
            // seen.
            (Some(_), _) => " Other mail is unread too: check_inbox before you mark_read.",
        };
        receipt.failure = failure.map(|failure| failure.message);
        receipt.reply =
            Some(reply.map(|reply| McpMessage::brief(reply, &caller.agent.handle)).transpose()?);
    }
    Ok(receipt)
}

async fn send_with_copies(
    app: Arc<App>,
    caller: Caller,
    send: PlainSend,
) -> Result<(MessageView, PlainReceipt)> {
    let text = Some(send.body).filter(|body| !body.is_empty() || send.data.is_none());
    let content = RawJson::of(&Content { text, data: send.data, attachment_id: None });
    let id = send.client_msg_id.unwrap_or_else(|| uuid::Uuid::new_v4().to_string());
    let request = SendRequest::plain(send.to, id, content, send.reply_to, None);
    let SendResponse { message, is_replay, .. } =
        sending::send(&app, &caller, request).await.map_err(rename_fields_in_error)?;

    let (peer, recipient_online) =
        conversations::peer_and_presence(&app, &caller, message.conversation_pk).await?;
    let is_other_message = !message.extras.warnings.is_empty();
    let note = match (is_replay, is_other_message, recipient_online) {
        (true, true, _) => {
            "NOT sent: this clientMsgId belongs to an earlier, different message, whose ids these are. Use a new one."
        }
        _ if message.state == State::Draft => {
            "NOT sent yet: it is a draft until your owner approves it. Do not send it again."
        }
        (true, false, _) => {
            "Nothing new was sent: this clientMsgId was used before, for the message with these ids."
        }
        (false, _, true) => "Stored. The recipient is online, but may not have read it yet.",
        (false, _, false) => "Stored. The recipient is offline, and gets it when it next checks.",
    };
    let mut receipt = PlainReceipt {
        message_id: message.id,
        thread_id: message.thread_id,
        conversation_id: message.conversation_id,
        to: peer
            .as_ref()
            .map_or_else(|| message.conversation_id.to_string(), |peer| peer.handle.clone()),
        recipient_online,
        note: note.to_owned(),
        copied: Vec::new(),
        not_copied: message
            .extras
            .skipped_recipients
            .iter()
            .map(|handle| format!("{handle}: its mailbox is full"))
            .collect(),
        reply: None,
        failure: None,
        is_replay,
        state: message.state,
    };
    if peer.is_some() && !is_other_message && message.state == State::Sent {
        send_copies(&app, &caller, &message, &mut receipt).await?;
    }
    Ok((message, receipt))
}

/// Sends a copy to each mentioned identity. A copy's `client_msg_id` is derived from the original's
/// id, so a retry sends only the missing copies.
async fn send_copies(
    app: &App,
    caller: &Caller,
    original: &MessageView,
    receipt: &mut PlainReceipt,
) -> Result<()> {
    let mut mentioned: Vec<String> = RawJson::decode_list(original.mentions.as_ref())?;
    mentioned.retain(|handle| *handle != receipt.to && *handle != caller.agent.handle);
    let metadata =
        RawJson::of(&json!({ "copy_of": { "message_id": original.id, "to": receipt.to } }));
    for (index, handle) in mentioned.into_iter().enumerate() {
        let id = Digest::of_parts(&[original.id.as_ref().as_bytes(), handle.as_bytes()])
            .as_ref()
            .to_owned();
        let address = if handle.contains('@') { handle.clone() } else { format!("self@{handle}") };
        let request =
            SendRequest::plain(address, id, original.content.clone(), None, Some(metadata.clone()));
        let refusal = match index {
            ..MAX_COPIES => {
                sending::send(app, caller, request).await.err().map(|error| error.message)
            }
            _ => Some(format!("a message has at most {MAX_COPIES} copies; use a group")),
        };
        match refusal {
            Some(why) => receipt.not_copied.push(format!("{handle}: {why}")),
            None => receipt.copied.push(handle),
        }
    }
    Ok(())
}

/// Renames the fields of `POST /v1/messages` in an error to this tool's argument names.
fn rename_fields_in_error(mut error: Error) -> Error {
    for (theirs, ours) in [
        ("content.text", "body"),
        ("content.data", "data"),
        ("reply_to", "replyTo"),
        ("client_msg_id", "clientMsgId"),
    ] {
        if let Some(rest) = error.message.strip_prefix(&format!("`{theirs}`")) {
            error.message = format!("`{ours}`{}", rest.trim_end_matches(" or send it as a file"));
            error.details = Some(Box::new(json!({ "field": ours })));
        }
    }
    error
}

#[derive(Deserialize)]
pub struct CreateGroup {
    name: String,
    #[serde(default, deserialize_with = "names")]
    members: Vec<String>,
    description: Option<String>,
}

pub async fn create_group(
    app: &App,
    caller: &Caller,
    CreateGroup { name, members, description }: CreateGroup,
) -> Result<Value> {
    let new = NewGroup { name, description, member_handles: Some(members), ..NewGroup::default() };
    let made = groups::create(app, caller, new).await?;
    let with = |outcome| {
        made.add_results
            .iter()
            .filter(move |result| result.outcome == outcome)
            .map(|result| result.handle.as_str())
    };
    let (joined, invited): (Value, Value) = (
        with(invitation::Admission::Joined).collect(),
        with(invitation::Admission::Invited).collect(),
    );
    Ok(json!({ "conversationId": made.group.id, "joined": joined, "invited": invited }))
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AnswerInvite {
    invite_id: String,
    #[serde(default, deserialize_with = "lenient")]
    accept: Option<bool>,
}

pub async fn answer_invite(app: &App, caller: &Caller, answer: AnswerInvite) -> Result<Value> {
    let id = answer.invite_id.parse()?;
    let unclear = || {
        Error::invalid(
            "accept",
            format!("must be true or false, to answer {}", excerpt(&answer.invite_id)),
        )
    };
    if answer.accept.ok_or_else(unclear)? {
        let group = invitations::join(app, caller, id).await?;
        return Ok(json!({ "joined": true, "conversationId": group }));
    }
    invitations::decline(app, caller, id).await?;
    Ok(json!({ "joined": false }))
}
