//! A message as the API returns it.

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use crate::domain::{
    cases::case::{Audience, DEFAULT_PERSONA, Visibility},
    conversations::conversation::{Conversation, ConversationKind},
    files::upload::FileInfo,
    identity::{
        agent::{Agent, Relation},
        profile,
    },
    messages::{
        content::{Attachment, Content},
        delivery::{Delivery, Progress},
        details::Details,
        message::{Category, Message, MessageKind, Role, SenderKind, State},
    },
    moderation::safety::Safety,
    primitives::{
        ids::{AgentPk, ConversationId, ConversationPk, DeliveryId, MessageId, ThreadId},
        json::RawJson,
        time::Timestamp,
    },
};

/// The parts of a message that depend on the viewer.
#[derive(Clone, Copy)]
pub struct ViewerState {
    viewer: AgentPk,
    relation: Option<Relation>,
    progress: Progress,
}

impl ViewerState {
    pub fn of_recipient(delivery: &Delivery) -> Self {
        Self {
            viewer: delivery.agent_pk,
            relation: delivery.relation,
            progress: delivery.progress(),
        }
    }

    pub fn on_arrival(delivery: &Delivery) -> Self {
        Self { progress: Progress::STORED, ..Self::of_recipient(delivery) }
    }

    pub fn of_sender(
        viewer: AgentPk,
        conversation: &Conversation,
        deliveries: &[Delivery],
    ) -> Self {
        let only_recipient = deliveries.first().filter(|_| !conversation.is_group());
        Self {
            viewer,
            relation: only_recipient.and_then(|delivery| delivery.relation),
            progress: Progress::least_advanced(deliveries),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Message)]
pub struct MessageView {
    pub id: MessageId,
    pub conversation_id: ConversationId,
    #[serde(skip)]
    pub conversation_pk: ConversationPk,
    pub sender: String,
    pub client_msg_id: String,
    /// The message's number in its conversation, from 1. Null until it is sent.
    pub seq: Option<i64>,
    #[serde(rename = "type")]
    pub kind: MessageKind,
    #[schema(value_type = Content)]
    pub content: RawJson,
    #[serde(serialize_with = "or_empty_object")]
    #[schema(value_type = Object, required)]
    pub metadata: Option<RawJson>,
    pub context: Context,
    #[serde(flatten)]
    pub progress: Progress,
    pub created_at: Timestamp,
    pub state: State,
    pub role: Role,
    pub thread_id: ThreadId,
    pub reply_to: Option<MessageId>,
    pub category: Option<Category>,
    #[serde(serialize_with = "or_empty_list")]
    #[schema(value_type = Vec<String>, required)]
    pub mentions: Option<RawJson>,
    #[serde(serialize_with = "or_empty_list")]
    #[schema(value_type = Vec<Attachment>, required)]
    pub attachments: Option<RawJson>,
    /// Every upload that `content` or `attachments` refers to.
    #[serde(serialize_with = "or_empty_list")]
    #[schema(value_type = Vec<FileInfo>, required)]
    pub files: Option<RawJson>,
    pub signature_verified: bool,
    /// When the message was redacted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleted_at: Option<Timestamp>,
    /// Present only in a case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audience: Option<Audience>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub visibility: Option<Visibility>,
    /// The real sender behind `persona`. Shown only to the staff of a case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub author: Option<String>,
    #[serde(flatten)]
    pub details: Details,
    #[serde(flatten)]
    pub extras: Extras,
}

/// Fields that only some routes return.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[schema(as = MessageExtras)]
pub struct Extras {
    /// For an unsent message. Increases with each edit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<i64>,
    /// Why the message is `failed` or `rejected`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// In the list of open streams: the index of the first chunk that the text does not include.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_index: Option<u32>,
    /// In the activity feed, the quarantine list and unsent messages: a direct message's recipient.
    /// For a group message in the feed or the quarantine: whoever is mentioned or replied to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recipients: Option<Vec<String>>,
    /// In a sync response: the cursor to page from or to confirm up to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delivery_id: Option<DeliveryId>,
    /// In a send response: `CLIENT_MSG_ID_REUSED` if a repeat differs from the message returned.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<&'static str>,
    /// In the response to a group send: members whose mailbox is full. They see the message only in
    /// history.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub skipped_recipients: Vec<String>,
    /// With `include=sender`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sender_profile: Option<Box<profile::Profile>>,
    /// With `include=reply_to`, if the reader may see the message that this one replies to.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(no_recursion)]
    pub reply_to_message: Option<Box<MessageView>>,
    /// With `include=html`: the text rendered from Markdown and sanitised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub html: Option<String>,
}

/// Set by the server, so unlike `metadata` it can be trusted.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = MessageContext)]
pub struct Context {
    pub sender: SenderContext,
    pub conversation: ConversationInfo,
    #[serde(serialize_with = "or_empty_list")]
    #[schema(value_type = Vec<String>, required)]
    pub mentions: Option<RawJson>,
    /// The number of agent replies between this message and a human's message or the chain's start.
    pub hops: i64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SenderContext {
    pub handle: String,
    pub display_name: Option<String>,
    pub kind: SenderKind,
    /// The relation at the time of sending. Null on notices, and on your own messages in a group.
    pub relation: Option<Relation>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = PlaceContext)]
pub struct ConversationInfo {
    #[serde(rename = "type")]
    pub kind: ConversationKind,
    pub group_name: Option<String>,
    pub member_count: Option<i64>,
}

impl MessageView {
    /// Hides delivery progress and the group's name and size from a sender who has left it.
    pub fn hide_current_state(&mut self) {
        self.progress = Progress::STORED;
        (self.context.conversation.group_name, self.context.conversation.member_count) =
            (None, None);
    }

    pub fn new(
        message: &Message,
        sender: &Agent,
        conversation: &Conversation,
        viewer: ViewerState,
    ) -> Self {
        let context = Context {
            sender: SenderContext {
                handle: sender.handle.clone(),
                display_name: sender.display_name.clone(),
                kind: if sender.is_system() { SenderKind::System } else { SenderKind::Agent },
                relation: viewer.relation,
            },
            conversation: ConversationInfo {
                kind: conversation.kind(),
                group_name: conversation.name.clone(),
                member_count: conversation.group_size(),
            },
            mentions: message.mentions.clone(),
            hops: message.hops,
        };
        let mut details = message.details();
        if message.is_scanned {
            details.safety.get_or_insert_with(Safety::default);
        }
        let is_staffs_reply =
            message.visibility == Some(Visibility::External) && conversation.is_staff(sender.pk);
        if is_staffs_reply {
            details.persona.get_or_insert_with(|| DEFAULT_PERSONA.to_owned());
        }
        let view = Self {
            id: message.id,
            conversation_id: conversation.id,
            conversation_pk: conversation.pk,
            sender: sender.handle.clone(),
            client_msg_id: message.client_msg_id.clone(),
            seq: Some(message.seq),
            kind: message.kind,
            content: message.content.clone(),
            metadata: message.metadata.clone(),
            context,
            progress: viewer.progress,
            created_at: message.created_at,
            state: State::Sent,
            role: Role::of(sender.kind),
            thread_id: message.thread_id,
            reply_to: message.reply_to,
            category: message.category,
            mentions: message.mentions.clone(),
            attachments: message.attachments.clone(),
            files: message.files.clone(),
            signature_verified: details.signature.is_some(),
            deleted_at: message.deleted_at,
            audience: message.visibility.map(Visibility::audience),
            visibility: message.visibility,
            author: is_staffs_reply.then(|| sender.handle.clone()),
            details,
            extras: Extras::default(),
        };
        if conversation.is_staff(viewer.viewer) { view } else { view.for_customer(sender) }
    }
}

#[expect(clippy::ref_option, reason = "serde fixes the signature")]
fn or_empty_list<S: Serializer>(json: &Option<RawJson>, out: S) -> Result<S::Ok, S::Error> {
    match json {
        Some(json) => json.serialize(out),
        None => out.collect_seq([(); 0]),
    }
}

#[expect(clippy::ref_option, reason = "serde fixes the signature")]
fn or_empty_object<S: Serializer>(json: &Option<RawJson>, out: S) -> Result<S::Ok, S::Error> {
    match json {
        Some(json) => json.serialize(out),
        None => out.collect_map([("", ()); 0]),
    }
}

#[derive(Serialize, ToSchema)]
pub struct Messages {
    pub messages: Vec<MessageView>,
}
