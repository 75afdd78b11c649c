//! Events that a transaction passes to the actors once it has committed.

use std::sync::Arc;

use crate::domain::{
    conversations::snapshot::ConversationSnapshot,
    events::frame::Frame,
    identity::agent::Agent,
    messages::{sent::SentMessage, stream::Delta},
    primitives::{
        ids::{AgentPk, ConversationPk, MessageId},
        secret::Digest,
    },
};

/// Identifies a socket within this process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SocketId(pub u64);

/// Events reach the actors in commit order.
#[derive(Debug)]
pub enum Event {
    Sent(Arc<SentMessage>),
    /// A frame for the agents in `to` that are connected. It is not stored.
    Notify {
        to: Vec<AgentPk>,
        about: Option<ConversationPk>,
        frame: Frame,
    },
    /// A fresh snapshot for a conversation's actor, which had none or a stale one.
    SnapshotLoaded(Arc<ConversationSnapshot>),
    AgentChanged(Arc<Agent>),
    /// One of this agent's conversations changed, and no message announces the change.
    ConversationsChanged(AgentPk),
    /// Wakes these agents' waiting requests for something other than a new message.
    Wake(Vec<AgentPk>),
    StreamOpened(Box<OpenedStream>),
    StreamAppended {
        to: Vec<AgentPk>,
        about: ConversationPk,
        delta: Delta,
    },
    StreamClosed(MessageId),
    /// The agent may no longer see some or all of this conversation.
    Withdrawn {
        agent: AgentPk,
        conversation: ConversationPk,
    },
    /// A new socket gets live messages after `position`. Those up to `position` are stored.
    SocketOpened {
        agent: Arc<Agent>,
        socket: SocketId,
        position: i64,
    },
    /// The key or browser session with this hash is no longer valid.
    AccessEnded {
        agent: AgentPk,
        secret: Digest,
    },
    /// A revocation was stored, which the other nodes must load.
    Revoked,
    /// The mailbox has messages up to `position`, whether or not this node was notified of them.
    MailboxAt {
        agent: AgentPk,
        position: i64,
    },
    /// A commit was interrupted and its outcome is unknown, so no cache can be trusted.
    OutcomeUnknown,
}

#[derive(Debug)]
pub struct OpenedStream {
    pub id: MessageId,
    pub snapshot: Arc<ConversationSnapshot>,
    pub sender: Arc<Agent>,
    pub text: String,
    /// The stream will become a draft or a scheduled message, so only its sender may watch it.
    pub is_private: bool,
}

impl Frame {
    /// Makes an event for `agents` that [`Event::Withdrawn`] does not affect, since it is tied to
    /// no conversation.
    pub fn to(self, agents: Vec<AgentPk>) -> Event {
        Event::Notify { to: agents, about: None, frame: self }
    }

    pub fn about(self, conversation: ConversationPk, agents: Vec<AgentPk>) -> Event {
        Event::Notify { to: agents, about: Some(conversation), frame: self }
    }
}
