//! What a transaction has to tell the live side of the server once it has committed.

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

/// Tells one socket from another, within this process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SocketId(pub u64);

/// Events reach the actors in commit order.
#[derive(Debug)]
pub enum Event {
    Sent(Arc<SentMessage>),
    /// A frame for whoever of `to` is connected. It is not stored.
    Notify {
        to: Vec<AgentPk>,
        about: Option<ConversationPk>,
        frame: Frame,
    },
    /// The conversation's actor had no view of its members, or an old one.
    SnapshotLoaded(Arc<ConversationSnapshot>),
    AgentChanged(Arc<Agent>),
    /// A conversation of this agent has changed in a way that no message tells of.
    ConversationsChanged(AgentPk),
    /// Something that these agents may be waiting for has happened, other than mail.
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
    /// The point from which a new socket follows live mail; all up to `position` is stored.
    SocketOpened {
        agent: Arc<Agent>,
        socket: SocketId,
        position: i64,
    },
    /// The key or the browser session with this hash no longer works.
    AccessEnded {
        agent: AgentPk,
        secret: Digest,
    },
    /// The other nodes have something to look up among the revocations.
    Revoked,
    /// Mail up to here is stored, whether or not this node has heard of it.
    MailboxAt {
        agent: AgentPk,
        position: i64,
    },
    /// A commit was cut off and may or may not have happened, so nothing cached can be trusted.
    Uncertain,
}

#[derive(Debug)]
pub struct OpenedStream {
    pub id: MessageId,
    pub snapshot: Arc<ConversationSnapshot>,
    pub sender: Arc<Agent>,
    pub text: String,
    /// It will be a draft or be scheduled, so nobody else may watch it.
    pub is_private: bool,
}

impl Frame {
    /// Addresses a frame that concerns no conversation whose mail could be withdrawn.
    pub fn to(self, agents: Vec<AgentPk>) -> Event {
        Event::Notify { to: agents, about: None, frame: self }
    }

    pub fn about(self, conversation: ConversationPk, agents: Vec<AgentPk>) -> Event {
        Event::Notify { to: agents, about: Some(conversation), frame: self }
    }
}
