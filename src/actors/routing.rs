//! How the registry turns what has happened into news for each agent, here and on other nodes.

use std::collections::HashMap;

use actix::prelude::*;
use bytestring::ByteString;

use super::{
    agent::{Bulletin, News},
    bus::{ForAgent, ForAll},
    feed::Item,
    registry::Registry,
    session::Closure,
};
use crate::domain::{
    event::Event,
    frame::Frame,
    ids::{AgentPk, ConversationPk, MessageId},
    message::Sent,
    stream::Delta,
};

/// What one commit has for each connected agent.
type Round = HashMap<AgentPk, Vec<News>>;

impl Registry {
    pub(super) fn announce(&mut self, events: impl IntoIterator<Item = Event>) {
        let mut round = Round::new();
        for event in events {
            self.distribute(&mut round, event);
        }
        self.hand_out(round);
    }

    fn hand_out(&self, round: Round) {
        for (agent, news) in round {
            self.agents[&agent].addr.do_send(Bulletin(news));
        }
    }

    fn tell_here(&self, round: &mut Round, agent: AgentPk, news: impl FnOnce() -> News) {
        if self.agents.contains_key(&agent) {
            round.entry(agent).or_default().push(news());
        }
    }

    fn tell_elsewhere(&self, agent: AgentPk, note: impl FnOnce() -> ForAgent) {
        if let Some(bus) = &self.bus {
            bus.tell(agent, &note());
        }
    }

    fn tell_all_nodes(&self, note: &ForAll) {
        if let Some(bus) = &self.bus {
            bus.tell((), note);
        }
    }

    /// The frame is not encoded unless someone may be there to get it.
    fn write(
        &self,
        round: &mut Round,
        agent: AgentPk,
        about: Option<ConversationPk>,
        position: Option<i64>,
        mut text: impl FnMut() -> ByteString,
    ) {
        self.tell_elsewhere(agent, || ForAgent::Frame { text: text().into(), about, position });
        self.tell_here(round, agent, || News::Item(Item { text: text(), about, position }));
    }

    fn wake(&self, agent: AgentPk) {
        if let Some(live) = self.agents.get(&agent) {
            live.bell.send_replace(());
        }
    }

    fn pass_delta(&self, round: &mut Round, to: &[AgentPk], about: ConversationPk, delta: &Delta) {
        let mut encoded = None;
        for (agent, live) in to.iter().filter_map(|agent| self.agents.get_key_value(agent)) {
            live.tap.iter().for_each(|tap| drop(tap.send(delta.clone())));
            let text = encoded.get_or_insert_with(|| {
                ByteString::from(Frame::MessageDelta(delta.clone()).encode())
            });
            round.entry(*agent).or_default().push(News::Item(Item {
                text: text.clone(),
                about: Some(about),
                position: None,
            }));
        }
    }

    fn distribute(&mut self, round: &mut Round, event: Event) {
        match event {
            Event::Sent(sent) => self.deliver(round, &sent),
            Event::Notify { to, about, frame } => {
                let mut encoded: Option<ByteString> = None;
                for agent in to {
                    self.write(round, agent, about, None, || {
                        encoded.get_or_insert_with(|| frame.encode().into()).clone()
                    });
                }
            }
            Event::RoomLoaded(room) => self.conversations.refresh(room),
            Event::RoomsChanged(agent) => {
                self.conversations.doubt(agent);
                self.tell_all_nodes(&ForAll::RoomsChanged(agent));
            }
            Event::AgentChanged(agent) => {
                self.conversations.doubt(agent.pk);
                self.tell_here(round, agent.pk, || News::Changed(agent));
            }
            Event::Revoked => self.tell_all_nodes(&ForAll::Revoked),
            Event::Wake(agents) => {
                for agent in agents {
                    self.wake(agent);
                    self.tell_elsewhere(agent, || ForAgent::Wake);
                }
            }
            Event::StreamOpened(opened) => self.conversations.open_stream(opened),
            Event::StreamClosed(id) => self.conversations.close_stream(id),
            Event::StreamGrew { to, about, delta }
                if self.conversations.has_stream(delta.message_id) =>
            {
                self.pass_delta(round, &to, about, &delta);
                for agent in to {
                    self.tell_elsewhere(agent, || ForAgent::Delta(about, delta.clone()));
                }
            }
            Event::StreamGrew { .. } => {}
            Event::Withdrawn { agent, conversation } => {
                self.tell_here(round, agent, || News::Withdrawn(conversation));
                self.tell_elsewhere(agent, || ForAgent::Withdrawn(conversation));
                self.tell_all_nodes(&ForAll::RoomsChanged(agent));
            }
            Event::SocketOpened { agent, socket, position } => {
                self.tell_here(round, agent.pk, || News::Opened { agent, socket, position })
            }
            Event::AccessEnded { agent, secret } => {
                self.tell_here(round, agent, || News::AccessEnded(secret))
            }
            Event::MailboxAt { agent, position } => {
                self.tell_here(round, agent, || News::MailboxAt(position))
            }
            Event::Uncertain => {
                self.conversations.forget_all();
                for &agent in self.agents.keys() {
                    self.tell_here(round, agent, || News::CloseAll(Closure::StorageFailed));
                }
            }
        }
    }

    /// Recipients differ only in their relation to the sender, so a frame is encoded once for each.
    fn deliver(&self, round: &mut Round, sent: &Sent) {
        let about = Some(sent.message.conversation_pk);
        let encode = |view| ByteString::from(Frame::MessageNew(Box::new(view)).encode());
        let mut by_relation = HashMap::new();
        for delivery in sent.deliveries.iter().filter(|delivery| delivery.is_pending()) {
            let standing =
                (delivery.relation, sent.room.conversation.customer_pk == Some(delivery.agent_pk));
            self.write(round, delivery.agent_pk, about, Some(delivery.position), || {
                by_relation
                    .entry(standing)
                    .or_insert_with(|| encode(sent.recipient_view(delivery)))
                    .clone()
            });
        }
        if let Some(position) = sent.senders_position {
            self.tell_here(round, sent.sender.pk, || News::MailboxAt(position));
            self.tell_elsewhere(sent.sender.pk, || ForAgent::MailboxAt(position));
        }
        let mut own = None;
        self.write(round, sent.sender.pk, about, None, || {
            own.get_or_insert_with(|| encode(sent.sender_view())).clone()
        });
    }
}

/// From another node.
#[derive(Message)]
#[rtype("()")]
pub enum Heard {
    Agent(AgentPk, ForAgent),
    All(ForAll),
    StreamClosed(MessageId),
}

impl Handler<Heard> for Registry {
    type Result = ();

    fn handle(&mut self, heard: Heard, _: &mut Context<Self>) {
        let mut round = Round::new();
        match heard {
            Heard::Agent(agent, ForAgent::Frame { text, about, position }) => {
                self.tell_here(&mut round, agent, || {
                    News::Item(Item { text: text.into(), about, position })
                });
            }
            Heard::Agent(agent, ForAgent::Delta(about, delta)) => {
                self.pass_delta(&mut round, &[agent], about, &delta)
            }
            Heard::Agent(agent, ForAgent::Withdrawn(place)) => {
                self.tell_here(&mut round, agent, || News::Withdrawn(place))
            }
            Heard::Agent(agent, ForAgent::MailboxAt(position)) => {
                self.tell_here(&mut round, agent, || News::MailboxAt(position))
            }
            Heard::Agent(agent, ForAgent::Wake) => self.wake(agent),
            Heard::All(ForAll::Revoked) => self.bus.iter().for_each(|bus| bus.revoked.notify_one()),
            Heard::All(ForAll::RoomsChanged(agent)) => self.conversations.doubt(agent),
            Heard::StreamClosed(id) => self.conversations.close_stream(id),
        }
        self.hand_out(round);
    }
}
