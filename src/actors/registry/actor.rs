//! Finds or starts the actor for each conversation and connected agent, and routes to them. It
//! alone lets an idle one go, so nothing can be sent to an actor that is stopping.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use actix::prelude::*;
use tokio::sync::{OwnedSemaphorePermit, broadcast, oneshot, watch};
use tokio_util::sync::DropGuard;

use crate::{
    actors::{
        agent::actor::{AgentActor, AgentServices},
        bus::{Bus, Subscription},
        conversation::{
            actor::{ConversationServices, Post},
            streams::StreamCall,
            table::ConversationTable,
        },
        registry::router::FromOtherNode,
        writer::queue::Writer,
    },
    domain::{events::event::Event, messages::stream::Delta, primitives::ids::AgentPk},
};

const IDLE_AFTER: Duration = Duration::from_secs(30);
/// A reader that falls further behind than this asks for the text so far.
const DELTA_BUFFER: usize = 64;

pub struct LiveAgent {
    pub addr: Addr<AgentActor>,
    pub wakeup: watch::Sender<()>,
    pub deltas: Option<broadcast::Sender<Delta>>,
    _subscription: Option<Subscription>,
}

/// Keeps an agent's actor alive.
pub struct AgentLink {
    pub addr: Addr<AgentActor>,
    /// Rings when mail comes or the agent's access changes.
    pub wakeup: watch::Receiver<()>,
}

pub struct Registry {
    services: AgentServices,
    pub bus: Option<Bus>,
    pub conversations: ConversationTable,
    pub agents: HashMap<AgentPk, LiveAgent>,
    _subscription: Option<Subscription>,
    /// Dropped with the actor, which ends the server.
    _stop_on_exit: DropGuard,
}

impl Registry {
    pub fn launch(
        writer: Writer,
        services: AgentServices,
        bus: Option<Bus>,
        stop_on_exit: DropGuard,
    ) -> Addr<Self> {
        Self::create(|ctx| {
            let registry = ctx.address();
            let for_conversations = ConversationServices {
                writer,
                store: services.store.clone(),
                registry: registry.clone(),
                bus: bus.clone(),
            };
            let on_message = async move |message, _| {
                registry.send(FromOtherNode::All(message)).await.unwrap_or(())
            };
            let subscription = bus.as_ref().map(|bus| bus.subscribe((), on_message));
            Self {
                services,
                bus,
                conversations: ConversationTable::new(for_conversations),
                agents: HashMap::new(),
                _subscription: subscription,
                _stop_on_exit: stop_on_exit,
            }
        })
    }
}

impl Actor for Registry {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        ctx.run_interval(IDLE_AFTER / 2, |registry, _| {
            registry.agents.retain(|_, live| live.wakeup.receiver_count() > 0);
            if let Some(cutoff) = Instant::now().checked_sub(IDLE_AFTER) {
                registry.conversations.keep_used_after(cutoff);
            }
        });
    }
}

impl Handler<Post> for Registry {
    type Result = ();

    fn handle(&mut self, post: Post, _: &mut Context<Self>) {
        self.conversations.actor(post.outgoing.conversation).do_send(post);
    }
}

impl Handler<StreamCall> for Registry {
    type Result = ();

    fn handle(&mut self, call: StreamCall, _: &mut Context<Self>) {
        self.conversations.call_stream(call);
    }
}

/// What a transaction announced.
#[derive(Message)]
#[rtype("()")]
pub struct Committed {
    pub events: Vec<Event>,
    /// The batch's places in the writer's queue stay taken until this is handled, so the writer
    /// cannot run ahead of the registry without bound.
    pub _slots: oneshot::Receiver<Vec<OwnedSemaphorePermit>>,
}

impl Handler<Committed> for Registry {
    type Result = ();

    fn handle(&mut self, Committed { events, _slots }: Committed, _: &mut Context<Self>) {
        self.announce(events);
    }
}

/// Something that happened without a commit.
#[derive(Message)]
#[rtype("()")]
pub struct Publish(pub Event);

impl Handler<Publish> for Registry {
    type Result = ();

    fn handle(&mut self, Publish(event): Publish, _: &mut Context<Self>) {
        self.announce([event]);
    }
}

/// Asks for an agent's actor. It hears of every commit that follows.
#[derive(Message)]
#[rtype("AgentLink")]
pub struct Attach(pub AgentPk);

impl Handler<Attach> for Registry {
    type Result = MessageResult<Attach>;

    fn handle(&mut self, Attach(agent): Attach, ctx: &mut Context<Self>) -> Self::Result {
        if !self.agents.get(&agent).is_some_and(|live| live.addr.connected()) {
            let (wakeup, registry) = (watch::Sender::new(()), ctx.address());
            let addr = AgentActor::new(agent, self.services.clone(), wakeup.clone()).start();
            let on_message = async move |message, _| {
                registry.send(FromOtherNode::Agent(agent, message)).await.unwrap_or(())
            };
            let subscription = self.bus.as_ref().map(|bus| bus.subscribe(agent, on_message));
            self.agents.insert(
                agent,
                LiveAgent { addr, wakeup, deltas: None, _subscription: subscription },
            );
        }
        let live = &self.agents[&agent];
        MessageResult(AgentLink { addr: live.addr.clone(), wakeup: live.wakeup.subscribe() })
    }
}

/// Asks for the chunks that an agent's sockets would get. The caller holds its [`AgentLink`].
#[derive(Message)]
#[rtype("broadcast::Receiver<Delta>")]
pub struct SubscribeToDeltas(pub AgentPk);

impl Handler<SubscribeToDeltas> for Registry {
    type Result = MessageResult<SubscribeToDeltas>;

    fn handle(
        &mut self,
        SubscribeToDeltas(agent): SubscribeToDeltas,
        _: &mut Context<Self>,
    ) -> Self::Result {
        let fresh = || broadcast::Sender::new(DELTA_BUFFER);
        let live = self.agents.get_mut(&agent);
        MessageResult(live.map_or_else(
            || fresh().subscribe(),
            |live| live.deltas.get_or_insert_with(fresh).subscribe(),
        ))
    }
}

/// Whether any of these has a socket on this node, or a request that is waiting for mail.
#[derive(Message)]
#[rtype("bool")]
pub struct IsListening(pub Vec<AgentPk>);

impl Handler<IsListening> for Registry {
    type Result = bool;

    fn handle(&mut self, IsListening(agents): IsListening, _: &mut Context<Self>) -> bool {
        agents
            .iter()
            .filter_map(|agent| self.agents.get(agent))
            .any(|live| live.wakeup.receiver_count() > 0)
    }
}

#[derive(Message)]
#[rtype("RegistryStats")]
pub struct GetStats;

#[derive(MessageResponse)]
pub struct RegistryStats {
    pub agents: Vec<AgentPk>,
    /// Sockets and waits.
    pub listeners: usize,
    pub conversations: usize,
    pub streams: usize,
}

impl Handler<GetStats> for Registry {
    type Result = RegistryStats;

    fn handle(&mut self, _: GetStats, _: &mut Context<Self>) -> RegistryStats {
        let (conversations, streams) = self.conversations.count();
        let listeners = self.agents.values().map(|live| live.wakeup.receiver_count()).sum();
        RegistryStats {
            agents: self.agents.keys().copied().collect(),
            listeners,
            conversations,
            streams,
        }
    }
}
