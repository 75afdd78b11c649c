//! The compact message format for models. It separates server-set fields from the sender's content.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::Audience,
        files::upload::FileInfo,
        identity::agent::{AgentKind, Relation},
        messages::{
            content::{Attachment, Content},
            message::Role,
            view::MessageView,
        },
        moderation::safety::{Level, Safety},
        primitives::{
            ids::{ConversationId, MessageId, ThreadId},
            json::RawJson,
            text,
            time::Timestamp,
        },
    },
    error::Result,
};

/// In a list, the limit on a message's text and, separately, on its data.
const CHARS_PER_MESSAGE: usize = 4000;
/// A list stops before the message that would exceed this size, but always includes the first.
const BYTES_PER_LIST: usize = 20_000;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Mail)]
pub struct McpMessage {
    message_id: MessageId,
    from: String,
    stamp: Stamp,
    conversation_id: ConversationId,
    thread_id: ThreadId,
    #[serde(skip_serializing_if = "Option::is_none")]
    reply_to: Option<MessageId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group: Option<String>,
    body: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    data: Option<RawJson>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    attachments: Vec<String>,
    /// The recipient of the original, if the sender claims that this message is a copy.
    #[serde(skip_serializing_if = "Option::is_none")]
    copy_of_mail_to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    truncated: Option<&'static str>,
}

/// Facts set by the server. Contains no user-written text.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Stamp {
    /// `human`, `agent` or `system`.
    kind: AgentKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    relation: Option<Relation>,
    sent_at: Timestamp,
    /// Present only if the safety scanner flagged the message.
    #[serde(skip_serializing_if = "Option::is_none")]
    safety: Option<Safety>,
    /// In a case, whether the customer can see the message.
    #[serde(skip_serializing_if = "Option::is_none")]
    audience: Option<Audience>,
    /// Any of `signatureVerified`, `interrupted`, `redacted` and `notFromCustomersAddress`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    marks: Vec<&'static str>,
}

fn attachments(message: &MessageView) -> Result<Vec<String>> {
    let files: Vec<FileInfo> = RawJson::decode_list(message.files.as_ref())?;
    let others: Vec<Attachment> = RawJson::decode_list(message.attachments.as_ref())?;
    let files = files
        .into_iter()
        .map(|file| format!("{} ({} bytes, {})", file.filename, file.size, file.attachment_id));
    let others = others.iter().filter_map(Attachment::pointer).map(|(kind, target)| {
        if kind == "link" { target.to_owned() } else { format!("{kind} {target}") }
    });
    Ok(files.chain(others).collect())
}

/// The data of any other notice only repeats its text.
fn is_alert(data: &RawJson) -> bool {
    data.decode::<serde_json::Value>().is_ok_and(|data| data["event"] == "alert")
}

impl McpMessage {
    pub fn whole(message: MessageView, reader: &str) -> Result<Self> {
        let content: Content = message.content.decode()?;
        let metadata = message
            .metadata
            .as_ref()
            .and_then(|metadata| metadata.decode::<serde_json::Value>().ok());
        Ok(Self {
            message_id: message.id,
            stamp: Stamp {
                kind: message.role.sender_kind(),
                // Omitted on the reader's own message, where it is the relation shown to the
                // recipient.
                relation: message.context.sender.relation.filter(|_| message.sender != reader),
                sent_at: message.created_at,
                safety: message.details.safety.clone().filter(|safety| safety.level != Level::None),
                audience: message.audience,
                marks: [
                    ("signatureVerified", message.signature_verified),
                    ("interrupted", message.details.is_interrupted()),
                    ("redacted", message.deleted_at.is_some()),
                    ("notFromCustomersAddress", message.details.is_third_party()),
                ]
                .into_iter()
                .filter_map(|(mark, is_set)| is_set.then_some(mark))
                .collect(),
            },
            conversation_id: message.conversation_id,
            thread_id: message.thread_id,
            reply_to: message.reply_to,
            body: content.text.unwrap_or_default(),
            data: content.data.filter(|data| message.role != Role::System || is_alert(data)),
            attachments: attachments(&message)?,
            copy_of_mail_to: metadata.and_then(|metadata| {
                metadata["copy_of"]["to"].as_str().map(|to| text::shorten(to, 80))
            }),
            truncated: None,
            group: message.context.conversation.group_name,
            from: message.sender,
        })
    }

    pub fn brief(message: MessageView, reader: &str) -> Result<Self> {
        let mut view = Self::whole(message, reader)?;
        let body = text::shorten(&view.body, CHARS_PER_MESSAGE);
        let had_long_data =
            view.data.take_if(|data| data.as_ref().len() > CHARS_PER_MESSAGE).is_some();
        if had_long_data || body != view.body {
            view.truncated = Some("read_conversation with this messageId has all of it");
        }
        Ok(Self { body, ..view })
    }
}

/// Returns the leading messages that fit the limits, and whether any were left out.
pub fn list(
    messages: Vec<MessageView>,
    limit: u16,
    reader: &str,
) -> Result<(Vec<McpMessage>, bool)> {
    let (count, mut listed, mut bytes) = (messages.len(), Vec::new(), 0);
    for message in messages.into_iter().take(limit.into()) {
        let view = McpMessage::brief(message, reader)?;
        bytes += RawJson::of(&view).as_ref().len();
        if bytes > BYTES_PER_LIST && !listed.is_empty() {
            break;
        }
        listed.push(view);
    }
    let has_more = listed.len() < count;
    Ok((listed, has_more))
}
