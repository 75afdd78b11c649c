//! A validated message that is ready to store.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    domain::{
        cases::case::{Audience, Channel, Visibility},
        conversations::conversation::Conversation,
        identity::{agent::Agent, signature},
        messages::{
            content::{Attachment, Content},
            details::{Details, StreamingState},
            mentions::{self, Mention},
            message::{Category, Message, MessageKind, State},
        },
        moderation::{
            safety::{Level, SafetyMode},
            scanner,
        },
        primitives::{
            ids::{LeaseId, MessageId, MessagePk, ThreadId, UploadId},
            json::RawJson,
            secret::Digest,
            time::Timestamp,
        },
        settings::ServerSettings,
    },
    error::{Error, Result},
};

/// An unsent message is stored as the JSON of this type.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewMessage {
    pub client_msg_id: String,
    pub kind: MessageKind,
    pub content: RawJson,
    pub metadata: Option<RawJson>,
    pub category: Option<Category>,
    pub reply_to: Option<MessageId>,
    pub mentions: Vec<Mention>,
    pub attachments: Option<RawJson>,
    /// The uploads that `content` or `attachments` refers to, without duplicates.
    pub uploads: Vec<UploadId>,
    pub audience: Option<Audience>,
    pub is_draft: bool,
    pub lease_id: Option<LeaseId>,
    pub details: Details,
    pub is_scanned: bool,
    /// Hashes of strings that look like this server's keys. The send path checks if any is valid.
    #[serde(skip)]
    pub suspected_keys: Vec<Digest>,
    /// For a notice that a run has caused: that run's hops and origin, for the loop guard.
    #[serde(skip)]
    pub caused_by: Option<(i64, MessageId)>,
}

impl NewMessage {
    pub fn new(
        client_msg_id: String,
        content: &Content,
        attachments: &[Attachment],
        listed_mentions: &[String],
    ) -> Result<Self> {
        Ok(Self {
            client_msg_id,
            kind: content.kind(),
            content: RawJson::of(content),
            metadata: None,
            category: None,
            reply_to: None,
            mentions: mentions::gather(listed_mentions, content.text())?,
            attachments: RawJson::of_list(attachments),
            uploads: content.uploads(attachments)?,
            audience: None,
            is_draft: false,
            lease_id: None,
            details: Details::default(),
            is_scanned: false,
            suspected_keys: Vec::new(),
            caused_by: None,
        })
    }

    pub fn rewrite(
        &mut self,
        content: &Content,
        attachments: &[Attachment],
        listed_mentions: &[String],
    ) -> Result<()> {
        let Self { content, mentions, attachments, uploads, .. } =
            Self::new(String::new(), content, attachments, listed_mentions)?;
        (self.content, self.mentions, self.attachments, self.uploads) =
            (content, mentions, attachments, uploads);
        Ok(())
    }

    pub fn set_text(&mut self, text: &str) -> Result<()> {
        let content = Content { text: Some(text.to_owned()), ..self.content.decode()? };
        self.rewrite(
            &content,
            &RawJson::decode_list(self.attachments.as_ref())?,
            &self.listed_mentions(),
        )
    }

    pub fn attach(&mut self, more: &[Attachment]) -> Result<()> {
        let mut attachments: Vec<Attachment> = RawJson::decode_list(self.attachments.as_ref())?;
        attachments.extend_from_slice(more);
        self.rewrite(
            &self.content.decode()?,
            &Attachment::check_all(attachments)?,
            &self.listed_mentions(),
        )
    }

    /// Marks the stream as interrupted. A reply to a customer becomes a draft, since the customer
    /// has seen none of the stream and must not get partial text.
    pub fn interrupt(&mut self) {
        self.details.streaming_state = Some(StreamingState::Interrupted);
        self.is_draft |= self.audience == Some(Audience::Customer)
            || self.details.channel == Some(Channel::Email);
    }

    pub fn listed_mentions(&self) -> Vec<String> {
        let listed = self.mentions.iter().filter(|mention| mention.is_listed);
        listed.map(|mention| mention.address.as_str().to_owned()).collect()
    }

    /// Verifies the signature and scans the content. Both are costly, so they run before the send
    /// reaches the writer. `content` must be this message's own, decoded.
    pub fn verify_and_scan(
        &mut self,
        content: &Content,
        sender: &Agent,
        settings: &ServerSettings,
    ) -> Result<()> {
        if let Some(given) = &self.details.signature {
            signature::verify(sender.public_key.as_deref(), content.text.as_deref(), given)?;
        }
        (self.is_scanned, self.details.safety) = (settings.safety != SafetyMode::Off, None);
        if !self.is_scanned {
            return Ok(());
        }
        let mut others = String::new();
        for json in [&content.data, &self.metadata, &self.attachments].into_iter().flatten() {
            json.push_strings(&mut others);
        }
        let parts = [content.text(), &others, self.details.subject.as_deref().unwrap_or_default()];
        let mut safety = scanner::scan(&parts);
        safety.quarantined =
            settings.safety == SafetyMode::Enforce && safety.level == Level::Medium;
        self.details.safety = Some(safety).filter(|safety| safety.level != Level::None);
        let keys = parts.iter().flat_map(|part| {
            scanner::server_key_hashes(part, settings.chosen_admin_key.as_deref())
        });
        self.suspected_keys = keys.collect();
        Ok(())
    }

    /// Returns whether a person must approve this message before anyone else sees it.
    pub fn awaits_approval(&self, sender: &Agent) -> bool {
        self.details.approved_by.is_none() && (self.is_draft || sender.needs_approval)
    }

    /// Decides whether the message is sent or stays unsent. Every transport and every later step
    /// calls this, so none can bypass approval or scheduling.
    pub fn next_state(&self, sender: &Agent, now: Timestamp) -> State {
        if self.details.streaming_state == Some(StreamingState::Streaming) {
            State::Streaming
        } else if self.awaits_approval(sender) {
            State::Draft
        } else if self.details.scheduled_at.is_some_and(|time| time > now) {
            State::Scheduled
        } else {
            State::Sent
        }
    }

    /// Returns whether `stored` has the same text and data, ignoring JSON spacing and key order.
    pub fn has_content(&self, stored: &RawJson) -> bool {
        let parsed = |json: &RawJson| {
            let mut content: Map<String, Value> = json.decode().ok()?;
            content.remove("attachment_id");
            Some(content)
        };
        self.content.as_ref() == stored.as_ref()
            || parsed(&self.content).is_some_and(|content| Some(content) == parsed(stored))
    }

    /// Estimates the memory that this message uses while it waits to be stored.
    pub fn size_bytes(&self) -> usize {
        let parts = [Some(&self.content), self.metadata.as_ref(), self.attachments.as_ref()];
        parts.into_iter().flatten().map(|json| json.as_ref().len()).sum()
    }

    /// Builds a [`Message`] that is not stored yet, and so has no `pk` and no `seq`.
    pub fn message(
        &self,
        id: MessageId,
        conversation: &Conversation,
        sender: &Agent,
        now: Timestamp,
    ) -> Message {
        Message {
            pk: MessagePk::default(),
            id,
            conversation_pk: conversation.pk,
            seq: 0,
            sender_pk: sender.pk,
            client_msg_id: self.client_msg_id.clone(),
            kind: self.kind,
            category: self.category,
            thread_id: ThreadId::started_by(id),
            reply_to: self.reply_to,
            hops: 0,
            created_at: now,
            content: self.content.clone(),
            metadata: self.metadata.clone(),
            mentions: None,
            attachments: self.attachments.clone(),
            files: None,
            origin_id: None,
            details: self.details.stored(),
            deleted_at: None,
            visibility: self.visibility(conversation, sender),
            is_scanned: self.is_scanned,
        }
    }

    /// Rejects customer-facing fields on a message that no customer will receive.
    pub fn check_audience(&self, conversation: &Conversation, sender: &Agent) -> Result<()> {
        let details = &self.details;
        let for_customer = [
            ("audience", self.audience == Some(Audience::Customer)),
            ("channel", details.channel == Some(Channel::Email)),
            ("subject", details.subject.is_some()),
            ("cc", details.cc.is_some()),
            ("persona", details.persona.is_some()),
        ];
        match (
            for_customer.iter().find(|(_, is_set)| *is_set),
            self.visibility(conversation, sender),
        ) {
            (Some((field, _)), None) => Err(Error::invalid(field, "is for a message in a case")),
            (Some((field, _)), Some(Visibility::Internal)) => {
                Err(Error::invalid(field, "is for a message with `audience: \"customer\"`"))
            }
            _ => Ok(()),
        }
    }
}
