//! A message that has just been committed.

use std::sync::Arc;

use crate::{
    domain::{
        conversations::snapshot::ConversationSnapshot,
        identity::agent::Agent,
        messages::{
            delivery::Delivery,
            message::Message,
            view::{MessageView, ViewerState},
        },
    },
    error::{Error, Result},
};

/// A committed message, with everything needed to notify its sender and recipients.
#[derive(Debug)]
pub struct SentMessage {
    pub message: Message,
    pub sender: Arc<Agent>,
    pub snapshot: Arc<ConversationSnapshot>,
    /// In the same order as the snapshot's members.
    pub deliveries: Vec<Delivery>,
    /// With several nodes: the last position in the sender's own mailbox. The sender's sockets get
    /// those messages first, since the published clients drop a message whose `seq` is below one
    /// that they have seen.
    pub sender_mailbox_position: Option<i64>,
    /// For a direct message to an agent: how many messages that agent now has pending.
    pub recipient_backlog: Option<i64>,
}

impl SentMessage {
    pub fn recipients(&self) -> impl Iterator<Item = (&Arc<Agent>, &Delivery)> {
        let mut deliveries = self.deliveries.iter().peekable();
        self.snapshot.members.iter().filter_map(move |(agent, _)| {
            Some(agent).zip(deliveries.next_if(|delivery| delivery.agent_pk == agent.pk))
        })
    }

    /// The view is the same for all recipients with the same relation, except for a customer.
    pub fn recipient_view(&self, delivery: &Delivery) -> MessageView {
        let viewer = ViewerState::on_arrival(delivery);
        MessageView::new(&self.message, &self.sender, &self.snapshot.conversation, viewer)
    }

    pub fn sender_view(&self) -> MessageView {
        let conversation = &self.snapshot.conversation;
        let viewer = ViewerState::of_sender(self.sender.pk, conversation, &self.deliveries);
        MessageView::new(&self.message, &self.sender, conversation, viewer)
    }
}

/// The outcome of a send that was not refused.
#[derive(Clone)]
pub enum SendResult {
    Sent(Arc<SentMessage>),
    /// Stored as a stream, a draft or a scheduled message.
    Unsent(Box<MessageView>),
    /// The sender has used this `client_msg_id` before.
    Duplicate,
}

impl SendResult {
    pub fn into_view(self) -> Result<MessageView> {
        match self {
            Self::Sent(sent) => Ok(sent.sender_view()),
            Self::Unsent(view) => Ok(*view),
            Self::Duplicate => Err(Error::internal("a new message has a used `client_msg_id`")),
        }
    }

    /// For a message that is known to be new, and not a draft, a stream or scheduled.
    pub fn into_sent(self) -> Result<Arc<SentMessage>> {
        match self {
            Self::Sent(sent) => Ok(sent),
            _ => Err(Error::internal("a message was not sent at once")),
        }
    }
}
