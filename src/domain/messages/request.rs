//! Send and edit requests, and the validation that needs only the request itself.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::{Audience, Channel},
        identity::address::Address,
        messages::{
            content::{Attachment, Content, ContentOrText, check_object},
            details::{Details, StreamingState, Usage},
            message::{Category, MessageKind},
            new_message::NewMessage,
        },
        primitives::{
            ids::ConversationId,
            json::{RawJson, nullable},
            text,
            time::Timestamp,
        },
    },
    error::{Error, Result},
};

const MAX_METADATA_BYTES: usize = 4 * 1024;
const MAX_CLIENT_MSG_ID_CHARS: usize = 255;
pub const MAX_SUBJECT_CHARS: usize = 300;
pub const MAX_CC: usize = 20;

string_enum! {
    pub enum Mode { Send, Draft }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct SendRequest {
    /// The recipient's address. Give either this or `conversation_id`.
    to: Option<String>,
    conversation_id: Option<String>,
    /// A string that is unique for this sender. Repeating it returns the original message.
    /// Required, except for a draft.
    client_msg_id: Option<String>,
    /// Required, except for a stream.
    #[schema(value_type = Option<ContentOrText>)]
    content: Option<RawJson>,
    /// Inferred from the content when absent.
    #[serde(rename = "type")]
    kind: Option<MessageKind>,
    /// Any JSON object, up to 4 KiB. The server never acts on it.
    #[schema(value_type = Option<Object>)]
    metadata: Option<RawJson>,
    category: Option<Category>,
    /// The id of a message in the same conversation.
    reply_to: Option<String>,
    /// Addresses to mention, in addition to the `@name`s in the text.
    mentions: Option<Vec<String>>,
    attachments: Option<Vec<Attachment>>,
    /// Opens a stream, whose text follows in chunks.
    streaming: Option<bool>,
    usage: Option<Usage>,
    /// Makes this message the run's reply, if it is sent in the run's conversation.
    run_id: Option<String>,
    /// With `run_id`: the reply is refused if another worker has since claimed the run.
    lease_id: Option<String>,
    mode: Option<Mode>,
    /// A newer draft with the same `source_message_id` supersedes an older one.
    source_message_id: Option<String>,
    /// An RFC 3339 time with an offset.
    scheduled_at: Option<String>,
    /// Who sees the message in a case. Defaults to `internal`.
    audience: Option<Audience>,
    /// For a message to a customer. Defaults to the channel through which the case was opened.
    channel: Option<Channel>,
    subject: Option<String>,
    cc: Option<Vec<String>>,
    persona: Option<String>,
    /// ECDSA on secp256k1 over the SHA-256 of the text, in hex: DER or 64 bytes.
    signature: Option<String>,
    /// For `POST /v1/messages/stream`: the idle timeout in milliseconds. 120,000 by default,
    /// 600,000 at most.
    pub timeout_ms: Option<u64>,
}

#[derive(Debug)]
pub enum Destination {
    Agent(Address),
    Conversation(ConversationId),
}

impl SendRequest {
    /// Builds a request for a transport that supports only these fields.
    pub fn plain(
        to: String,
        client_msg_id: String,
        content: RawJson,
        reply_to: Option<String>,
        metadata: Option<RawJson>,
    ) -> Self {
        let (to, client_msg_id, content) = (Some(to), Some(client_msg_id), Some(content));
        Self { to, client_msg_id, content, metadata, reply_to, ..Self::default() }
    }

    pub fn check(self) -> Result<(Destination, NewMessage, Content)> {
        let (is_draft, is_streamed) =
            (self.mode == Some(Mode::Draft), self.streaming == Some(true));
        let client_msg_id =
            self.client_msg_id.or_else(|| is_draft.then(|| uuid::Uuid::new_v4().to_string()));
        let client_msg_id = check_client_msg_id(client_msg_id)?;
        let content = Content::check(self.content.as_ref(), is_streamed)?;
        check_object("metadata", self.metadata.as_ref(), MAX_METADATA_BYTES)?;
        if self.kind == Some(MessageKind::System) {
            return Err(Error::invalid("type", "cannot be `system`, which is the server's"));
        }
        if is_streamed && self.signature.is_some() {
            return Err(Error::invalid("signature", "of a stream goes with its `complete`"));
        }
        let destination = match (self.to, self.conversation_id) {
            (Some(to), None) => match to.trim().parse() {
                Ok(conversation) => Destination::Conversation(conversation),
                Err(_) => Destination::Agent(Address::new(&to)),
            },
            (None, Some(id)) => Destination::Conversation(id.parse()?),
            _ => return Err(Error::invalid("to", "or `conversation_id` is needed, and not both")),
        };
        let details = Details {
            streaming_state: is_streamed.then_some(StreamingState::Streaming),
            usage: self.usage.map(Usage::checked).transpose()?,
            run_id: self.run_id.map(|id| id.parse()).transpose()?,
            source_message_id: self.source_message_id.map(|id| id.parse()).transpose()?,
            scheduled_at: check_time(self.scheduled_at.as_deref())?,
            channel: self.channel,
            subject: check_subject(self.subject.as_deref())?,
            cc: check_cc(self.cc.as_deref())?,
            persona: check_persona(self.persona.as_deref())?,
            signature: self.signature,
            ..Details::default()
        };
        let attachments = Attachment::check_all(self.attachments.unwrap_or_default())?;
        let mut new_message = NewMessage::new(
            client_msg_id,
            &content,
            &attachments,
            &self.mentions.unwrap_or_default(),
        )?;
        new_message.kind = self.kind.unwrap_or(new_message.kind);
        new_message.reply_to = self.reply_to.map(|id| id.parse()).transpose()?;
        new_message.lease_id = self.lease_id.map(|id| id.parse()).transpose()?;
        (new_message.metadata, new_message.category) = (self.metadata, self.category);
        (new_message.audience, new_message.is_draft, new_message.details) =
            (self.audience, is_draft, details);
        Ok((destination, new_message, content))
    }
}

/// Omitted fields are left unchanged, and `null` clears a field.
#[derive(Deserialize, ToSchema)]
pub struct Edit {
    /// If given, the edit is refused unless this is the current version.
    pub version: Option<i64>,
    #[schema(value_type = Option<ContentOrText>)]
    content: Option<RawJson>,
    attachments: Option<Vec<Attachment>>,
    mentions: Option<Vec<String>>,
    #[serde(default, deserialize_with = "nullable")]
    #[schema(value_type = Option<Object>)]
    metadata: Option<Option<RawJson>>,
    #[serde(default, deserialize_with = "nullable")]
    category: Option<Option<Category>>,
    /// Clearing this on a scheduled message sends the message immediately.
    #[serde(default, deserialize_with = "nullable")]
    scheduled_at: Option<Option<String>>,
    audience: Option<Audience>,
    channel: Option<Channel>,
    #[serde(default, deserialize_with = "nullable")]
    subject: Option<Option<String>>,
    #[serde(default, deserialize_with = "nullable")]
    cc: Option<Option<Vec<String>>>,
    #[serde(default, deserialize_with = "nullable")]
    persona: Option<Option<String>>,
    /// Changing the text removes the old signature.
    signature: Option<String>,
}

impl Edit {
    pub fn apply(&self, new_message: &mut NewMessage, now: Timestamp) -> Result<()> {
        let old: Content = new_message.content.decode()?;
        let content = match &self.content {
            Some(raw) => Content::check(Some(raw), false)?,
            None => old.clone(),
        };
        let attachments = match &self.attachments {
            Some(attachments) => Attachment::check_all(attachments.clone())?,
            None => RawJson::decode_list(new_message.attachments.as_ref())?,
        };
        new_message.rewrite(
            &content,
            &attachments,
            &self.mentions.clone().unwrap_or_else(|| new_message.listed_mentions()),
        )?;
        if content.kind() != old.kind() {
            new_message.kind = content.kind();
        }
        if let Some(metadata) = &self.metadata {
            check_object("metadata", metadata.as_ref(), MAX_METADATA_BYTES)?;
            new_message.metadata.clone_from(metadata);
        }
        new_message.category = self.category.unwrap_or(new_message.category);
        new_message.audience = self.audience.or(new_message.audience);

        let details = &mut new_message.details;
        if self.audience == Some(Audience::Internal) {
            (details.channel, details.subject, details.cc, details.persona) =
                (None, None, None, None);
        }
        if let Some(time) = &self.scheduled_at {
            details.scheduled_at = check_time(time.as_deref())?;
            details.scheduled_at.map(|time| check_not_past(time, now)).transpose()?;
        }
        if let Some(subject) = &self.subject {
            details.subject = check_subject(subject.as_deref())?;
        }
        if let Some(cc) = &self.cc {
            details.cc = check_cc(cc.as_deref())?;
        }
        if let Some(persona) = &self.persona {
            details.persona = check_persona(persona.as_deref())?;
        }
        details.channel = self.channel.or(details.channel);
        details.signature = self
            .signature
            .clone()
            .or(details.signature.take().filter(|_| content.text == old.text));
        details.edited_at = Some(now);
        Ok(())
    }
}

/// Rejects a past time, so that a mistyped date does not cause an immediate, irreversible send.
/// Allows one minute of clock skew.
pub fn check_not_past(time: Timestamp, now: Timestamp) -> Result<()> {
    if time < now.minus(std::time::Duration::from_mins(1)) {
        return Err(Error::invalid(
            "scheduled_at",
            format!("is in the past; the time now is {now}"),
        ));
    }
    Ok(())
}

fn check_time(text: Option<&str>) -> Result<Option<Timestamp>> {
    text.map(|text| Timestamp::parse("scheduled_at", text)).transpose()
}

fn check_subject(text: Option<&str>) -> Result<Option<String>> {
    text::optional_line("subject", text, MAX_SUBJECT_CHARS)
}

fn check_persona(text: Option<&str>) -> Result<Option<String>> {
    text::optional_line("persona", text, 100)
}

fn check_cc(addresses: Option<&[String]>) -> Result<Option<Vec<String>>> {
    let Some(addresses) = addresses.filter(|addresses| !addresses.is_empty()) else {
        return Ok(None);
    };
    if addresses.len() > MAX_CC {
        return Err(Error::invalid("cc", format!("can have at most {MAX_CC} items")));
    }
    addresses.iter().map(|address| text::email("cc", address)).collect::<Result<_>>().map(Some)
}

/// The id is not trimmed or normalised, so that two different ids never collide.
fn check_client_msg_id(id: Option<String>) -> Result<String> {
    let id = id.filter(|id| !id.is_empty()).ok_or_else(|| {
        Error::invalid("client_msg_id", "is required: use a new UUID, and the same one to retry")
    })?;
    if id.chars().count() > MAX_CLIENT_MSG_ID_CHARS || id.contains(char::is_control) {
        let rule = format!("must be at most {MAX_CLIENT_MSG_ID_CHARS} printable characters");
        return Err(Error::invalid("client_msg_id", rule));
    }
    Ok(id)
}
