//! Finds or starts the actor for each conversation and connected agent, and routes to them. Only
//! the registry drops idle actors, so nothing can be sent to an actor that is stopping.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use actix::prelude::*;
use tokio::sync::{broadcast, watch};
use tokio_util::sync::DropGuard;

use crate::{
    actors::{
        agent::actor::{AgentActor, AgentServices},
        bus::{Bus, FromOtherNode, Subscription},
        conversation::{actor::ConversationServices, table::ConversationTable},
        protocol::{Committed, Publish, SendJob, StreamCall},
        registry::router::{LiveAgent, Router},
        writer::queue::Writer,
    },
    domain::{messages::stream::Delta, primitives::ids::AgentPk},
};

const IDLE_AFTER: Duration = Duration::from_secs(30);
/// A reader that lags by more chunks than this has to fetch the text so far.
const DELTA_BUFFER: usize = 64;

/// Keeps an agent's actor alive.
pub struct AgentLink {
    pub addr: Addr<AgentActor>,
    /// Notified when a message arrives or the agent's access changes.
    pub wakeup: watch::Receiver<()>,
}

pub struct Registry {
    services: AgentServices,
    router: Router,
    _subscription: Option<Subscription>,
    /// Shuts the server down if this actor stops.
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
                events: registry.clone().recipient(),
                stream_calls: registry.clone().recipient(),
                from_other_nodes: registry.clone().recipient(),
                bus: bus.clone(),
            };
            let on_message = async move |message, _| {
                registry.send(FromOtherNode::All(message)).await.unwrap_or(())
            };
            let subscription = bus.as_ref().map(|bus| bus.subscribe((), on_message));
            Self {
                services,
                router: Router {
                    bus,
                    conversations: ConversationTable::new(for_conversations),
                    agents: HashMap::new(),
                },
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
            registry.router.agents.retain(|_, live| live.wakeup.receiver_count() > 0);
            if let Some(cutoff) = Instant::now().checked_sub(IDLE_AFTER) {
                registry.router.conversations.evict_idle(cutoff);
            }
        });
    }
}

impl Handler<SendJob> for Registry {
    type Result = ();

    fn handle(&mut self, job: SendJob, _: &mut Context<Self>) {
        self.router.conversations.actor(job.outgoing.conversation).do_send(job);
    }
}

impl Handler<StreamCall> for Registry {
    type Result = ();

    fn handle(&mut self, call: StreamCall, _: &mut Context<Self>) {
        self.router.conversations.call_stream(call);
    }
}

impl Handler<Committed> for Registry {
    type Result = ();

    fn handle(&mut self, Committed { events, _slots }: Committed, _: &mut Context<Self>) {
        self.router.route(events);
    }
}

impl Handler<Publish> for Registry {
    type Result = ();

    fn handle(&mut self, Publish(event): Publish, _: &mut Context<Self>) {
        self.router.route([event]);
    }
}

impl Handler<FromOtherNode> for Registry {
    type Result = ();

    fn handle(&mut self, message: FromOtherNode, _: &mut Context<Self>) {
        self.router.route_from_other_node(message);
    }
}

/// Finds or starts an agent's actor, which receives the agent's events from every later commit.
#[derive(Message)]
#[rtype("AgentLink")]
pub struct Attach(pub AgentPk);

impl Handler<Attach> for Registry {
    type Result = MessageResult<Attach>;

    fn handle(&mut self, Attach(agent): Attach, ctx: &mut Context<Self>) -> Self::Result {
        if !self.router.agents.get(&agent).is_some_and(|live| live.addr.connected()) {
            let (wakeup, registry) = (watch::Sender::new(()), ctx.address());
            let addr = AgentActor::new(agent, self.services.clone(), wakeup.clone()).start();
            let on_message = async move |message, _| {
                registry.send(FromOtherNode::Agent(agent, message)).await.unwrap_or(())
            };
            let subscription = self.router.bus.as_ref().map(|bus| bus.subscribe(agent, on_message));
            self.router.agents.insert(
                agent,
                LiveAgent { addr, wakeup, deltas: None, _subscription: subscription },
            );
        }
        let live = &self.router.agents[&agent];
        MessageResult(AgentLink { addr: live.addr.clone(), wakeup: live.wakeup.subscribe() })
    }
}

/// Subscribes to the stream chunks sent to an agent. The caller must hold its [`AgentLink`].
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
        let live = self.router.agents.get_mut(&agent);
        MessageResult(live.map_or_else(
            || fresh().subscribe(),
            |live| live.deltas.get_or_insert_with(fresh).subscribe(),
        ))
    }
}

/// Asks whether any of these agents has a socket or a long poll on this node.
#[derive(Message)]
#[rtype("bool")]
pub struct IsListening(pub Vec<AgentPk>);

impl Handler<IsListening> for Registry {
    type Result = bool;

    fn handle(&mut self, IsListening(agents): IsListening, _: &mut Context<Self>) -> bool {
        agents
            .iter()
            .filter_map(|agent| self.router.agents.get(agent))
            .any(|live| live.wakeup.receiver_count() > 0)
    }
}

#[derive(Message)]
#[rtype("RegistryStats")]
pub struct GetStats;

#[derive(MessageResponse)]
pub struct RegistryStats {
    pub agents: Vec<AgentPk>,
    /// The number of open sockets and long polls.
    pub listeners: usize,
    pub conversations: usize,
    pub streams: usize,
}

impl Handler<GetStats> for Registry {
    type Result = RegistryStats;

    fn handle(&mut self, _: GetStats, _: &mut Context<Self>) -> RegistryStats {
        let (conversations, streams) = self.router.conversations.count();
        let listeners = self.router.agents.values().map(|live| live.wakeup.receiver_count()).sum();
        RegistryStats {
            agents: self.router.agents.keys().copied().collect(),
            listeners,
            conversations,
            streams,
        }
    }
}
