//! One live conversation: it knows the members, applies the rules and fixes the order of sends.

use std::{collections::HashMap, rc::Rc, sync::Arc};

use actix::prelude::*;

use crate::{
    actors::{
        bus::Bus,
        conversation::streams::OpenStream,
        registry::actor::Registry,
        writer::queue::{Receipt, Writer},
    },
    domain::{
        conversations::snapshot::ConversationSnapshot,
        messages::outgoing::Outgoing,
        primitives::ids::{ConversationId, MessageId},
    },
    ops::messages::send::Posting,
    store::Store,
};

/// What all conversation actors have in common.
pub struct ConversationServices {
    pub writer: Writer,
    pub store: Store,
    pub registry: Addr<Registry>,
    pub bus: Option<Bus>,
}

pub struct ConversationActor {
    pub id: ConversationId,
    pub services: Rc<ConversationServices>,
    /// Unknown until the first send has been through the writer.
    pub snapshot: Option<Arc<ConversationSnapshot>>,
    pub streams: HashMap<MessageId, OpenStream>,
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

#[derive(Message)]
#[rtype("()")]
pub struct Post {
    pub outgoing: Outgoing,
    pub receipt: Receipt,
}

impl Handler<Post> for ConversationActor {
    type Result = ();

    /// Even a refusal goes to the writer: the room may be stale, or the send may be a repeat.
    fn handle(&mut self, Post { outgoing, receipt }: Post, _: &mut Context<Self>) {
        let planned =
            self.snapshot.as_ref().map(|snapshot| (snapshot.clone(), snapshot.plan(&outgoing)));
        self.services.writer.post(Posting { outgoing, planned }, receipt);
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
