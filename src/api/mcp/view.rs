//! A message as a model is shown it: short, and with the server's word apart from the sender's.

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

/// Of the text, and again of the data, in a list.
const CHARS_PER_MESSAGE: usize = 4000;
/// A list ends with the message that would take it past this.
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
    /// The sender says that this is a copy of what it sent to them.
    #[serde(skip_serializing_if = "Option::is_none")]
    copy_of_mail_to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    truncated: Option<&'static str>,
}

/// Nothing in it is text that anyone chose.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Stamp {
    /// `human`, `agent` or `system`.
    kind: AgentKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    relation: Option<Relation>,
    sent_at: Timestamp,
    /// Only if the scanner found something.
    #[serde(skip_serializing_if = "Option::is_none")]
    safety: Option<Safety>,
    /// In a case: whether the customer sees it.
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
                // On one's own message, the relation is the one that its recipient was shown.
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
            data: content.data.filter(|_| message.role != Role::System),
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
        let mut mail = Self::whole(message, reader)?;
        let body = text::shorten(&mail.body, CHARS_PER_MESSAGE);
        let had_long_data =
            mail.data.take_if(|data| data.as_ref().len() > CHARS_PER_MESSAGE).is_some();
        if had_long_data || body != mail.body {
            mail.truncated = Some("read_conversation with this messageId has all of it");
        }
        Ok(Self { body, ..mail })
    }
}

/// As many of `messages` as fit, from the front, and whether any were left out.
pub fn list(
    messages: Vec<MessageView>,
    limit: u16,
    reader: &str,
) -> Result<(Vec<McpMessage>, bool)> {
    let (count, mut listed, mut bytes) = (messages.len(), Vec::new(), 0);
    for message in messages.into_iter().take(limit.into()) {
        let mail = McpMessage::brief(message, reader)?;
        bytes += RawJson::of(&mail).as_ref().len();
        if bytes > BYTES_PER_LIST && !listed.is_empty() {
            break;
        }
        listed.push(mail);
    }
    let has_more = listed.len() < count;
    Ok((listed, has_more))
}
