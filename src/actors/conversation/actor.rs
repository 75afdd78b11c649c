//! The actor for one conversation: caches its members, plans each send and orders the sends.

use std::{collections::HashMap, rc::Rc, sync::Arc, time::Instant};

use actix::prelude::*;

use crate::{
    actors::{
        bus::{Bus, FromOtherNode},
        protocol::{Publish, SendJob, StreamCall},
        writer::queue::Writer,
    },
    domain::{
        conversations::snapshot::ConversationSnapshot,
        messages::stream::StreamText,
        primitives::ids::{AgentPk, ConversationId, MessageId},
    },
    store::Store,
};

/// Dependencies shared by all conversation actors.
pub struct ConversationServices {
    pub writer: Writer,
    pub store: Store,
    /// This field and the next two are all addresses of the registry.
    pub events: Recipient<Publish>,
    pub stream_calls: Recipient<StreamCall>,
    pub from_other_nodes: Recipient<FromOtherNode>,
    pub bus: Option<Bus>,
}

pub struct ConversationActor {
    pub id: ConversationId,
    pub services: Rc<ConversationServices>,
    /// `None` until the first send has been through the writer.
    pub snapshot: Option<Arc<ConversationSnapshot>>,
    pub streams: HashMap<MessageId, OpenStream>,
}

pub struct OpenStream {
    pub sender: AgentPk,
    pub is_private: bool,
    pub written: StreamText,
    pub saved_chunks: u32,
    pub last_received_at: Instant,
    /// Set while the writer is storing the final text. No more chunks are accepted meanwhile.
    pub is_ending: bool,
}

impl ConversationActor {
    pub fn new(id: ConversationId, services: Rc<ConversationServices>) -> Self {
        Self { id, services, snapshot: None, streams: HashMap::new() }
    }

    pub fn update_snapshot(&mut self, snapshot: Arc<ConversationSnapshot>) {
        if self.snapshot.as_ref().is_none_or(|known| known.version <= snapshot.version) {
            self.snapshot = Some(snapshot);
        }
    }
}

impl Actor for ConversationActor {
    type Context = Context<Self>;
}

impl Handler<SendJob> for ConversationActor {
    type Result = ();

    /// Even a refused send goes to the writer: the snapshot may be stale, or the send a retry.
    fn handle(&mut self, mut job: SendJob, _: &mut Context<Self>) {
        job.outgoing.planned =
            self.snapshot.as_ref().map(|snapshot| (snapshot.clone(), snapshot.plan(&job.outgoing)));
        self.services.writer.send(job);
    }
}

#[derive(Message)]
#[rtype("()")]
pub struct Refresh(pub Arc<ConversationSnapshot>);

impl Handler<Refresh> for ConversationActor {
    type Result = ();

    fn handle(&mut self, Refresh(snapshot): Refresh, _: &mut Context<Self>) {
        self.update_snapshot(snapshot);
    }
}
