//! The frames that the server writes to a socket.

use serde::Serialize;

use crate::{
    domain::{
        groups::{group::Tombstone, invitation::InvitationView},
        identity::presence::PresenceView,
        messages::{stream::Delta, view::MessageView},
        metering::meter::CapState,
        primitives::{
            ids::{ConversationId, MessageId, RunId},
            json::RawJson,
            time::Timestamp,
        },
        runs::{run::RunView, step::Step},
        webhooks::webhook::WebhookEvent,
    },
    error::Error,
};

#[derive(Debug, Serialize)]
#[serde(tag = "type", content = "payload")]
pub enum Frame {
    #[serde(rename = "message.new")]
    MessageNew(Box<MessageView>),
    #[serde(rename = "message.sent")]
    MessageSent(Box<MessageView>),
    #[serde(rename = "message.delivered")]
    MessageDelivered {
        message_id: MessageId,
        conversation_id: ConversationId,
        seq: i64,
        at: Timestamp,
    },
    #[serde(rename = "message.read")]
    MessageRead { conversation_id: ConversationId, through_seq: i64, reader: String, at: Timestamp },
    #[serde(rename = "message.started")]
    MessageStarted(Box<MessageView>),
    #[serde(rename = "message.delta")]
    MessageDelta(Delta),
    /// Sent only for a chunk frame that has an `id`.
    #[serde(rename = "message.chunk.ok")]
    ChunkAccepted { next_index: u32 },
    #[serde(rename = "message.sent")]
    StreamEnded(RawJson),
    #[serde(rename = "message.updated")]
    MessageUpdated(Box<MessageView>),
    #[serde(rename = "draft.proposed")]
    DraftProposed(Box<MessageView>),
    #[serde(rename = "draft.resolved")]
    DraftResolved(Box<MessageView>),
    #[serde(rename = "run.requested")]
    RunRequested(Box<RunView>),
    #[serde(rename = "run.updated")]
    RunUpdated(Box<RunView>),
    #[serde(rename = "run.step")]
    RunStep { run_id: RunId, agent: String, conversation_id: ConversationId, step: Box<Step> },
    /// For the other members: the result of `GET /v1/conversations/{id}/runs` has changed.
    #[serde(rename = "run.activity")]
    RunActivity { conversation_id: ConversationId },
    #[serde(rename = "proactive.scan_complete")]
    ScanComplete { scanned: usize, runs_created: usize },
    #[serde(rename = "messaging.cap_warning")]
    CapWarning(CapState),
    #[serde(rename = "messaging.cap_exhausted")]
    CapExhausted(CapState),
    #[serde(rename = "credit.balance_changed")]
    BalanceChanged { balance_centicredits: i64, change: i64 },
    #[serde(rename = "credit.low_balance")]
    LowBalance { balance_centicredits: i64 },
    #[serde(rename = "typing.start")]
    TypingStart { conversation_id: ConversationId, sender: String },
    #[serde(rename = "typing.stop")]
    TypingStop { conversation_id: ConversationId, sender: String },
    #[serde(rename = "presence.update")]
    PresenceUpdate(PresenceView),
    #[serde(rename = "rate_limit.warning")]
    RateLimitWarning { limit: u32, remaining: u32 },
    #[serde(rename = "group.invite.received")]
    InviteReceived(Box<InvitationView>),
    #[serde(rename = "group.deleted")]
    GroupDeleted(Tombstone),
    /// The caller's own view of a conversation changed, and no message announces the change.
    #[serde(rename = "conversation.updated")]
    ConversationUpdated { conversation_id: ConversationId },
    /// Sent only to the blocker. The blocked identity is never notified.
    #[serde(rename = "contact.blocked")]
    ContactBlocked { handle: String },
    #[serde(rename = "session.expired")]
    SessionExpired { reason: String },
    #[serde(rename = "auth.failed")]
    AuthFailed(Error),
    #[serde(rename = "error")]
    Error(Error),
    #[serde(rename = "pong")]
    Pong {},
}

impl Frame {
    pub fn encode(&self) -> String {
        self.encode_reply(None)
    }

    /// Encodes a reply to the client frame that has this `id`.
    pub fn encode_reply(&self, id: Option<&RawJson>) -> String {
        #[derive(Serialize)]
        struct Reply<'a> {
            #[serde(flatten)]
            frame: &'a Frame,
            #[serde(skip_serializing_if = "Option::is_none")]
            id: Option<&'a RawJson>,
        }
        serde_json::to_string(&Reply { frame: self, id }).expect("frames serialise")
    }

    pub fn payload(&self) -> RawJson {
        #[derive(serde::Deserialize)]
        struct Encoded {
            payload: RawJson,
        }
        serde_json::from_str::<Encoded>(&self.encode()).expect("every frame has a payload").payload
    }

    /// Returns the webhook event that carries this frame's payload. Webhook calls for messages are
    /// queued separately.
    pub fn webhook_event(&self) -> Option<WebhookEvent> {
        match self {
            Self::MessageRead { .. } => Some(WebhookEvent::MessageRead),
            Self::PresenceUpdate(_) => Some(WebhookEvent::PresenceUpdate),
            Self::ContactBlocked { .. } => Some(WebhookEvent::ContactBlocked),
            Self::InviteReceived(_) => Some(WebhookEvent::InviteReceived),
            Self::GroupDeleted(_) => Some(WebhookEvent::GroupDeleted),
            Self::DraftProposed(_) => Some(WebhookEvent::DraftProposed),
            Self::RunRequested(_) => Some(WebhookEvent::RunRequested),
            Self::CapWarning(_) => Some(WebhookEvent::CapWarning),
            Self::CapExhausted(_) => Some(WebhookEvent::CapExhausted),
            _ => None,
        }
    }
}
