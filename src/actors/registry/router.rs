//! Turns events into updates for agent actors on this node and bus messages for other nodes.

use std::collections::HashMap;

use actix::prelude::*;
use bytestring::ByteString;
use tokio::sync::{broadcast, watch};

use crate::{
    actors::{
        agent::{
            actor::{AgentActor, AgentUpdate, AgentUpdates},
            session::CloseReason,
            socket_queue::QueuedFrame,
        },
        bus::{Bus, ForAgent, ForAll, FromOtherNode, Subscription},
        conversation::table::ConversationTable,
    },
    domain::{
        events::{event::Event, frame::Frame},
        messages::{sent::SentMessage, stream::Delta},
        primitives::ids::{AgentPk, ConversationPk},
    },
};

/// The updates from one commit, grouped by connected agent.
type UpdatesByAgent = HashMap<AgentPk, Vec<AgentUpdate>>;

pub struct LiveAgent {
    pub addr: Addr<AgentActor>,
    pub wakeup: watch::Sender<()>,
    pub deltas: Option<broadcast::Sender<Delta>>,
    pub _subscription: Option<Subscription>,
}

/// The actors that are running on this node, and the bus to the other nodes.
pub struct Router {
    pub bus: Option<Bus>,
    pub conversations: ConversationTable,
    pub agents: HashMap<AgentPk, LiveAgent>,
}

impl Router {
    pub fn route(&mut self, events: impl IntoIterator<Item = Event>) {
        let mut updates = UpdatesByAgent::new();
        for event in events {
            self.route_event(&mut updates, event);
        }
        self.dispatch(updates);
    }

    pub fn route_from_other_node(&mut self, message: FromOtherNode) {
        let mut updates = UpdatesByAgent::new();
        match message {
            FromOtherNode::Agent(agent, ForAgent::Frame { text, about, position }) => {
                self.send_to_local(&mut updates, agent, || {
                    AgentUpdate::Frame(QueuedFrame { text: text.into(), about, position })
                });
            }
            FromOtherNode::Agent(agent, ForAgent::Delta(about, delta)) => {
                self.send_delta(&mut updates, &[agent], about, &delta)
            }
            FromOtherNode::Agent(agent, ForAgent::Withdrawn(conversation)) => {
                self.send_to_local(&mut updates, agent, || AgentUpdate::Withdrawn(conversation))
            }
            FromOtherNode::Agent(agent, ForAgent::MailboxAt(position)) => {
                self.send_to_local(&mut updates, agent, || AgentUpdate::MailboxAt(position))
            }
            FromOtherNode::Agent(agent, ForAgent::Wake) => self.wake(agent),
            FromOtherNode::All(ForAll::Revoked) => {
                self.bus.iter().for_each(|bus| bus.revoked.notify_one())
            }
            FromOtherNode::All(ForAll::ConversationsChanged(agent)) => {
                self.conversations.recheck_members(agent)
            }
            FromOtherNode::StreamClosed(id) => self.conversations.close_stream(id),
        }
        self.dispatch(updates);
    }

    fn dispatch(&self, updates: UpdatesByAgent) {
        for (agent, update) in updates {
            self.agents[&agent].addr.do_send(AgentUpdates(update));
        }
    }

    fn send_to_local(
        &self,
        updates: &mut UpdatesByAgent,
        agent: AgentPk,
        update: impl FnOnce() -> AgentUpdate,
    ) {
        if self.agents.contains_key(&agent) {
            updates.entry(agent).or_default().push(update());
        }
    }

    fn send_to_other_nodes(&self, agent: AgentPk, message: impl FnOnce() -> ForAgent) {
        if let Some(bus) = &self.bus {
            bus.publish(agent, &message());
        }
    }

    fn broadcast(&self, message: &ForAll) {
        if let Some(bus) = &self.bus {
            bus.publish((), message);
        }
    }

    /// Sends a frame to `agent`. `text` is called only if the agent has an actor or there is a bus.
    fn send_frame(
        &self,
        updates: &mut UpdatesByAgent,
        agent: AgentPk,
        about: Option<ConversationPk>,
        position: Option<i64>,
        mut text: impl FnMut() -> ByteString,
    ) {
        self.send_to_other_nodes(agent, || ForAgent::Frame {
            text: text().into(),
            about,
            position,
        });
        self.send_to_local(updates, agent, || {
            AgentUpdate::Frame(QueuedFrame { text: text(), about, position })
        });
    }

    fn wake(&self, agent: AgentPk) {
        if let Some(live) = self.agents.get(&agent) {
            live.wakeup.send_replace(());
        }
    }

    fn send_delta(
        &self,
        updates: &mut UpdatesByAgent,
        to: &[AgentPk],
        about: ConversationPk,
        delta: &Delta,
    ) {
        let mut encoded = None;
        for (agent, live) in to.iter().filter_map(|agent| self.agents.get_key_value(agent)) {
            live.deltas.iter().for_each(|deltas| drop(deltas.send(delta.clone())));
            let text = encoded.get_or_insert_with(|| {
                ByteString::from(Frame::MessageDelta(delta.clone()).encode())
            });
            updates.entry(*agent).or_default().push(AgentUpdate::Frame(QueuedFrame {
                text: text.clone(),
                about: Some(about),
                position: None,
            }));
        }
    }

    fn route_event(&mut self, updates: &mut UpdatesByAgent, event: Event) {
        match event {
            Event::Sent(sent) => self.deliver(updates, &sent),
            Event::Notify { to, about, frame } => {
                let mut encoded: Option<ByteString> = None;
                for agent in to {
                    self.send_frame(updates, agent, about, None, || {
                        encoded.get_or_insert_with(|| frame.encode().into()).clone()
                    });
                }
            }
            Event::SnapshotLoaded(snapshot) => self.conversations.refresh(snapshot),
            Event::ConversationsChanged(agent) => {
                self.conversations.recheck_members(agent);
                self.broadcast(&ForAll::ConversationsChanged(agent));
            }
            Event::AgentChanged(agent) => {
                self.conversations.recheck_members(agent.pk);
                self.send_to_local(updates, agent.pk, || AgentUpdate::Changed(agent));
            }
            Event::Revoked => self.broadcast(&ForAll::Revoked),
            Event::Wake(agents) => {
                for agent in agents {
                    self.wake(agent);
                    self.send_to_other_nodes(agent, || ForAgent::Wake);
                }
            }
            Event::StreamOpened(opened) => self.conversations.open_stream(opened),
            Event::StreamClosed(id) => self.conversations.close_stream(id),
            Event::StreamAppended { to, about, delta }
                if self.conversations.has_stream(delta.message_id) =>
            {
                self.send_delta(updates, &to, about, &delta);
                for agent in to {
                    self.send_to_other_nodes(agent, || ForAgent::Delta(about, delta.clone()));
                }
            }
            Event::StreamAppended { .. } => {}
            Event::Withdrawn { agent, conversation } => {
                self.send_to_local(updates, agent, || AgentUpdate::Withdrawn(conversation));
                self.send_to_other_nodes(agent, || ForAgent::Withdrawn(conversation));
                self.broadcast(&ForAll::ConversationsChanged(agent));
            }
            Event::SocketOpened { agent, socket, position } => {
                self.send_to_local(updates, agent.pk, || AgentUpdate::Opened {
                    agent,
                    socket,
                    position,
                })
            }
            Event::AccessEnded { agent, secret } => {
                self.send_to_local(updates, agent, || AgentUpdate::AccessEnded(secret))
            }
            Event::MailboxAt { agent, position } => {
                self.send_to_local(updates, agent, || AgentUpdate::MailboxAt(position))
            }
            Event::OutcomeUnknown => {
                self.conversations.forget_all();
                for &agent in self.agents.keys() {
                    self.send_to_local(updates, agent, || {
                        AgentUpdate::CloseAll(CloseReason::StorageFailed)
                    });
                }
            }
        }
    }

    /// Sends a new message to its recipients and its sender. A recipient's view depends only on its
    /// relation to the sender and on whether it is staff, so each combination is encoded once.
    fn deliver(&self, updates: &mut UpdatesByAgent, sent: &SentMessage) {
        let about = Some(sent.message.conversation_pk);
        let encode = |view| ByteString::from(Frame::MessageNew(Box::new(view)).encode());
        let mut by_relation = HashMap::new();
        for delivery in sent.deliveries.iter().filter(|delivery| delivery.is_pending()) {
            let view_key =
                (delivery.relation, sent.snapshot.conversation.is_staff(delivery.agent_pk));
            self.send_frame(updates, delivery.agent_pk, about, Some(delivery.position), || {
                by_relation
                    .entry(view_key)
                    .or_insert_with(|| encode(sent.recipient_view(delivery)))
                    .clone()
            });
        }
        if let Some(position) = sent.sender_mailbox_position {
            self.send_to_local(updates, sent.sender.pk, || AgentUpdate::MailboxAt(position));
            self.send_to_other_nodes(sent.sender.pk, || ForAgent::MailboxAt(position));
        }
        let mut own = None;
        self.send_frame(updates, sent.sender.pk, about, None, || {
            own.get_or_insert_with(|| encode(sent.sender_view())).clone()
        });
    }
}
