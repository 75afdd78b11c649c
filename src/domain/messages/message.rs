//! A stored message.

use crate::domain::{
    cases::case::Visibility,
    identity::agent::{Agent, AgentKind},
    messages::details::Details,
    primitives::{
        ids::{AgentPk, ConversationPk, MessageId, MessagePk, ThreadId},
        json::RawJson,
        secret,
        time::Timestamp,
    },
};

string_enum! {
    pub enum MessageKind { Text, Structured, File, System }
}

string_enum! {
    pub enum Category {
        Collaboration, Trade, Attestation, Proposal, Delegation, Status, Escalation, Broadcast,
    }
}

string_enum! {
    /// The sender's role in a language model's terms: a human, an agent or the server.
    pub enum Role { User, Assistant, System }
}

string_enum! {
    /// Only a `sent` message has a `seq`, appears in history, and is delivered.
    pub enum State { Draft, Scheduled, Streaming, Sent, Canceled, Rejected, Failed, Superseded }
}

string_enum! {
    /// The AgentChat clients know only these two kinds. `role` distinguishes humans from agents.
    pub enum SenderKind { Agent, System }
}

impl State {
    /// The states from which a message may still be sent.
    pub const WAITING: [Self; 3] = [Self::Draft, Self::Scheduled, Self::Streaming];
}

impl Role {
    pub fn of(kind: AgentKind) -> Self {
        match kind {
            AgentKind::Human => Self::User,
            AgentKind::Agent => Self::Assistant,
            AgentKind::System => Self::System,
        }
    }

    pub fn sender_kind(self) -> AgentKind {
        match self {
            Self::User => AgentKind::Human,
            Self::Assistant => AgentKind::Agent,
            Self::System => AgentKind::System,
        }
    }
}

/// A sender and its `client_msg_id`, hashed to keep their unique index small.
pub type RetryKey = [u8; 16];

pub fn retry_key(sender: &Agent, client_msg_id: &str) -> RetryKey {
    let hash = secret::hash(&[sender.id.as_ref().as_bytes(), client_msg_id.as_bytes()]);
    std::array::from_fn(|index| hash[index])
}

#[derive(Clone, Debug)]
pub struct Message {
    pub pk: MessagePk,
    pub id: MessageId,
    pub conversation_pk: ConversationPk,
    pub seq: i64,
    pub sender_pk: AgentPk,
    pub client_msg_id: String,
    pub kind: MessageKind,
    pub category: Option<Category>,
    pub thread_id: ThreadId,
    pub reply_to: Option<MessageId>,
    pub hops: i64,
    pub created_at: Timestamp,
    pub content: RawJson,
    pub metadata: Option<RawJson>,
    pub mentions: Option<RawJson>,
    pub attachments: Option<RawJson>,
    pub files: Option<RawJson>,
    /// The first message of this chain of agent replies, if `hops` is not 0.
    pub origin_id: Option<MessageId>,
    pub details: Option<RawJson>,
    pub deleted_at: Option<Timestamp>,
    /// Set only in a case.
    pub visibility: Option<Visibility>,
    pub is_scanned: bool,
}

impl Message {
    pub fn details(&self) -> Details {
        self.details.as_ref().and_then(|details| details.decode().ok()).unwrap_or_default()
    }

    pub fn origin(&self) -> MessageId {
        self.origin_id.unwrap_or(self.id)
    }
}
