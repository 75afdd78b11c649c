//! The registry's table of conversation actors, and of the streams that they hold.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
    sync::Arc,
    time::Instant,
};

use actix::prelude::*;

use crate::{
    actors::{
        bus::{ForStream, FromOtherNode, Responder, Subscription},
        conversation::{
            actor::{ConversationActor, ConversationServices, Refresh},
            streams::StreamUpdate,
        },
        protocol::StreamCall,
    },
    domain::{
        conversations::snapshot::ConversationSnapshot,
        events::event::OpenedStream,
        primitives::ids::{AgentPk, ConversationId, MessageId},
    },
};

/// When about this many actors have no open stream, the least recently used half is evicted.
const MAX_IDLE: usize = 10_000;

struct LiveConversation {
    addr: Addr<ConversationActor>,
    used_at: Instant,
    streams: usize,
}

pub struct ConversationTable {
    services: Rc<ConversationServices>,
    live: HashMap<ConversationId, LiveConversation>,
    streams: HashMap<MessageId, (ConversationId, Option<Subscription>)>,
}

impl ConversationTable {
    pub fn new(services: ConversationServices) -> Self {
        Self { services: Rc::new(services), live: HashMap::new(), streams: HashMap::new() }
    }

    pub fn count(&self) -> (usize, usize) {
        (self.live.len(), self.streams.len())
    }

    fn find_or_start(&mut self, id: ConversationId) -> &mut LiveConversation {
        if !self.live.get(&id).is_some_and(|live| live.addr.connected()) {
            if self.live.len() >= MAX_IDLE + self.streams.len() {
                let mut times: Vec<Instant> = self
                    .live
                    .values()
                    .filter(|live| live.streams == 0)
                    .map(|live| live.used_at)
                    .collect();
                let (_, median, _) = times.select_nth_unstable(MAX_IDLE / 2);
                self.evict_idle(*median);
            }
            let addr = ConversationActor::new(id, self.services.clone()).start();
            self.live.insert(id, LiveConversation { addr, used_at: Instant::now(), streams: 0 });
        }
        let live = self.live.get_mut(&id).expect("found or started");
        live.used_at = Instant::now();
        live
    }

    pub fn actor(&mut self, id: ConversationId) -> &Addr<ConversationActor> {
        &self.find_or_start(id).addr
    }

    pub fn evict_idle(&mut self, cutoff: Instant) {
        self.live.retain(|_, live| live.used_at > cutoff || live.streams > 0);
    }

    /// Drops every actor. Their open streams end by the idle timeout, as if the senders had left.
    pub fn forget_all(&mut self) {
        self.live.clear();
        self.streams.clear();
    }

    pub fn refresh(&self, snapshot: Arc<ConversationSnapshot>) {
        if let Some(live) = self.live.get(&snapshot.conversation.id) {
            live.addr.do_send(Refresh(snapshot));
        }
    }

    pub fn open_stream(&mut self, opened: Box<OpenedStream>) {
        let conversation_id = opened.snapshot.conversation.id;
        self.streams.insert(opened.id, (conversation_id, self.subscribe_to_calls(opened.id)));
        let live = self.find_or_start(conversation_id);
        live.streams += 1;
        live.addr.do_send(StreamUpdate::Opened(opened));
    }

    /// Subscribes to the bus for this stream, because its chunks can arrive at any node.
    fn subscribe_to_calls(&self, id: MessageId) -> Option<Subscription> {
        let stream_calls = self.services.stream_calls.clone();
        let from_other_nodes = self.services.from_other_nodes.clone();
        let on_message = async move |message, responder: Responder| match message {
            ForStream::Closed => from_other_nodes.do_send(FromOtherNode::StreamClosed(id)),
            ForStream::Call(request) => {
                let (reply, response) = tokio::sync::oneshot::channel();
                stream_calls.do_send(StreamCall { id, request, reply });
                // On a task of its own, since the stream's end also ends this subscription.
                actix::spawn(async move { responder.send(response.await.ok().as_ref()) });
            }
        };
        self.services.bus.as_ref().map(|bus| bus.subscribe(id, on_message))
    }

    pub fn close_stream(&mut self, id: MessageId) {
        let Some((conversation_id, _)) = self.streams.remove(&id) else {
            return self.services.bus.iter().for_each(|bus| bus.publish(id, &ForStream::Closed));
        };
        if let Some(live) = self.live.get_mut(&conversation_id) {
            live.streams = live.streams.saturating_sub(1);
            live.addr.do_send(StreamUpdate::Closed(id));
        }
    }

    pub fn has_stream(&self, id: MessageId) -> bool {
        self.streams.contains_key(&id)
    }

    pub fn call_stream(&self, call: StreamCall) {
        if let Some(live) = self
            .streams
            .get(&call.id)
            .and_then(|(conversation_id, _)| self.live.get(conversation_id))
        {
            live.addr.do_send(call);
        }
    }

    /// Tells the actors with open streams that `agent` has changed. A send detects a stale snapshot
    /// when it commits, but a chunk has no commit.
    pub fn recheck_members(&self, agent: AgentPk) {
        let conversations: HashSet<_> =
            self.streams.values().map(|(conversation_id, _)| conversation_id).collect();
        for live in
            conversations.into_iter().filter_map(|conversation_id| self.live.get(conversation_id))
        {
            live.addr.do_send(StreamUpdate::AgentChanged(agent));
        }
    }
}
