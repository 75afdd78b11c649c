//! Building the view of stored messages for one reader.

use std::collections::HashMap;

use crate::{
    domain::{
        messages::{
            delivery::Delivery,
            expansion::Expansion,
            message::Message,
            view::{MessageView, ViewerState},
        },
        primitives::ids::{AgentPk, MessagePk},
    },
    error::{Error, Result},
    store::{
        Db,
        conversations::{conversations, members},
        identity::agents,
        messages::{
            deliveries,
            messages::{self, VisibilityFilter},
        },
    },
};

#[derive(Clone)]
pub struct ViewBuilder {
    /// The member whose deliveries give each message its status.
    pub viewer: AgentPk,
    /// The member itself, or its owner.
    pub reader: AgentPk,
    pub expansion: Expansion,
}

impl ViewBuilder {
    pub fn of(agent: AgentPk) -> Self {
        Self { viewer: agent, reader: agent, expansion: Expansion::default() }
    }

    /// For the admin's queues, which show a message to someone who is not in its conversation.
    pub fn for_non_member() -> Self {
        Self::of(AgentPk::default())
    }

    pub fn view_deliveries(
        &self,
        db: &mut Db,
        deliveries: &[Delivery],
    ) -> Result<Vec<MessageView>> {
        let pks: Vec<MessagePk> = deliveries.iter().map(|delivery| delivery.message_pk).collect();
        let messages = messages::get_many(db, &pks)?;
        self.view(db, &messages)
    }

    pub fn view_one(&self, db: &mut Db, message: Message) -> Result<MessageView> {
        self.view(db, &[message])?.pop().ok_or_else(|| Error::internal("a message has no view"))
    }

    /// The caller must have checked that the reader may see these messages.
    pub fn view(&self, db: &mut Db, messages: &[Message]) -> Result<Vec<MessageView>> {
        let senders = agents::get_many(db, messages.iter().map(|message| message.sender_pk))?;
        let conversations =
            conversations::get_many(db, messages.iter().map(|message| message.conversation_pk))?;
        let deliveries = self.deliveries(db, messages)?;
        let view = |message: &Message| {
            let (sender, conversation) =
                (&senders[&message.sender_pk], &conversations[&message.conversation_pk]);
            let viewer = match deliveries.get(&message.pk).map_or(&[][..], Vec::as_slice) {
                [own] if own.agent_pk == self.viewer => ViewerState::of_recipient(own),
                all => ViewerState::of_sender(self.viewer, conversation, all),
            };
            let mut view = MessageView::new(message, sender, conversation, viewer);
            self.expansion.add_own_parts(&mut view, sender)?;
            if self.expansion.reply_to {
                view.extras.reply_to_message = self.parent(db, message)?.map(Box::new);
            }
            Ok(view)
        };
        messages.iter().map(view).collect()
    }

    /// Returns every delivery of the viewer's own messages, and the viewer's delivery of the rest.
    fn deliveries(
        &self,
        db: &mut Db,
        messages: &[Message],
    ) -> Result<HashMap<MessagePk, Vec<Delivery>>> {
        let (own, others): (Vec<_>, Vec<_>) =
            messages.iter().partition(|message| message.sender_pk == self.viewer);
        let own: Vec<_> = own.iter().map(|message| message.pk).collect();
        let others: Vec<_> = others.iter().map(|message| (message.pk, self.viewer)).collect();
        let mut by_message: HashMap<_, Vec<_>> = HashMap::new();
        for delivery in
            [deliveries::of_messages(db, &own)?, deliveries::get_many(db, &others)?].concat()
        {
            by_message.entry(delivery.message_pk).or_default().push(delivery);
        }
        Ok(by_message)
    }

    fn parent(&self, db: &mut Db, reply: &Message) -> Result<Option<MessageView>> {
        let Some(id) = reply.reply_to else { return Ok(None) };
        let Some(member) = members::present(db, reply.conversation_pk, self.viewer)? else {
            return Ok(None);
        };
        let one_level =
            Self { expansion: Expansion { reply_to: false, ..self.expansion.clone() }, ..*self };
        let parent = messages::visible(db, VisibilityFilter::of(&member, self.reader), id)?;
        parent.map(|parent| one_level.view_one(db, parent)).transpose()
    }
}
