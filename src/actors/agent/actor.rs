//! The actor for one connected agent: manages its sockets, long polls and presence.

use std::{sync::Arc, time::Duration};

use actix::prelude::*;
use tokio::sync::watch;
use tokio_util::sync::DropGuard;

use crate::{
    actors::{
        agent::{
            session::{Close, CloseReason, Session, Write},
            socket_queue::{MailboxRange, QueuedFrame, SocketQueue, Step},
        },
        presence::PresenceTable,
    },
    domain::{
        events::{event::SocketId, frame::Frame},
        identity::{
            agent::{Agent, invalid_key},
            key::Credential,
        },
        messages::{delivery::Delivery, view::MessageView},
        primitives::{
            ids::{AgentPk, ConversationPk},
            secret::Digest,
        },
    },
    error::{Code, Result},
    ops::messages::views::ViewBuilder,
    store::{Db, Store, messages::deliveries},
};

const MAX_SOCKETS: usize = 16;
/// Messages read from the database at a time.
const PAGE_SIZE: u8 = 64;

/// Dependencies shared by all agent actors.
#[derive(Clone)]
pub struct AgentServices {
    pub store: Store,
    pub presence: Arc<PresenceTable>,
    pub write_timeout: Duration,
}

pub struct Socket {
    pub id: SocketId,
    pub session: Addr<Session>,
    pub credential: Credential,
    /// Dropping this tells the socket's reader task to stop acting on incoming frames.
    pub _access: DropGuard,
}

#[derive(PartialEq, Eq)]
enum Phase {
    /// Waiting for the writer to report the mailbox position at which live delivery starts.
    Opening,
    Idle,
    /// One write or one read is in flight.
    Busy,
}

struct Connection {
    socket: Socket,
    queue: SocketQueue,
    phase: Phase,
}

pub struct AgentActor {
    pk: AgentPk,
    services: AgentServices,
    wakeup: watch::Sender<()>,
    connections: Vec<Connection>,
}

pub enum AgentUpdate {
    Frame(QueuedFrame),
    Changed(Arc<Agent>),
    Withdrawn(ConversationPk),
    Opened { agent: Arc<Agent>, socket: SocketId, position: i64 },
    MailboxAt(i64),
    AccessEnded(Digest),
    CloseAll(CloseReason),
}

impl AgentActor {
    pub fn new(pk: AgentPk, services: AgentServices, wakeup: watch::Sender<()>) -> Self {
        Self { pk, services, wakeup, connections: Vec::new() }
    }

    fn connection(&mut self, id: SocketId) -> Option<&mut Connection> {
        self.connections.iter_mut().find(|connection| connection.socket.id == id)
    }

    /// Closes each connection for which `reason_for` returns a reason.
    fn close_where(&mut self, mut reason_for: impl FnMut(&mut Connection) -> Option<CloseReason>) {
        let before = self.connections.len();
        self.connections.retain_mut(|connection| {
            reason_for(connection)
                .map(|close_reason| connection.socket.session.do_send(Close(close_reason)))
                .is_none()
        });
        if before > 0 && self.connections.is_empty() {
            self.services.presence.set_connected(self.pk, false);
        }
    }

    fn close(&mut self, id: SocketId, close_reason: &CloseReason) {
        self.close_where(|connection| (connection.socket.id == id).then(|| close_reason.clone()));
    }

    fn apply(&mut self, update: AgentUpdate) {
        if !matches!(update, AgentUpdate::Frame(QueuedFrame { position: None, .. })) {
            self.wakeup.send_replace(());
        }
        match update {
            AgentUpdate::Frame(item) => self.close_where(|connection| {
                // Another node may have delivered past the position that the writer will report.
                if connection.phase == Phase::Opening {
                    connection.queue.catch_up_to(item.position.unwrap_or(0));
                }
                let is_taken = connection.phase == Phase::Opening
                    || connection.queue.push(item.clone()).is_ok();
                (!is_taken).then_some(CloseReason::TooSlow)
            }),
            // The writer checks a connection that is still opening, against a newer agent record.
            AgentUpdate::Changed(agent) => self.close_where(|connection| {
                connection.queue.set_paused(agent.is_delivery_paused());
                let access =
                    connection.socket.credential.check_against(&agent).and(agent.check_active());
                access
                    .err()
                    .filter(|_| connection.phase != Phase::Opening)
                    .map(|error| CloseReason::Expired(error.message))
            }),
            AgentUpdate::Withdrawn(conversation) => {
                self.connections
                    .iter_mut()
                    .for_each(|connection| connection.queue.withdraw(conversation));
            }
            AgentUpdate::Opened { agent, socket, position } => {
                let Some(connection) = self.connection(socket) else { return };
                connection.phase = Phase::Idle;
                connection.queue.set_paused(agent.is_delivery_paused());
                connection.queue.catch_up_to(position);
                self.services.presence.set_connected(self.pk, true);
            }
            AgentUpdate::MailboxAt(position) => self
                .connections
                .iter_mut()
                .for_each(|connection| connection.queue.catch_up_to(position)),
            AgentUpdate::AccessEnded(secret) => self.close_where(|connection| {
                let credential = &connection.socket.credential;
                if credential.session == Some(secret) {
                    return Some(CloseReason::Expired("signed out".to_owned()));
                }
                (credential.key_hash == secret).then(|| CloseReason::Expired(invalid_key().message))
            }),
            AgentUpdate::CloseAll(close_reason) => self.close_where(|_| Some(close_reason.clone())),
        }
    }

    /// Starts the next write or load on each idle connection. The write timeout is enforced here,
    /// because a `Session` stops running when its peer stops reading.
    fn start_next_steps(&mut self, ctx: &mut Context<Self>) {
        let (agent, services) = (self.pk, &self.services);
        for connection in
            self.connections.iter_mut().filter(|connection| connection.phase == Phase::Idle)
        {
            let Some(step) = connection.queue.next_step() else { continue };
            let id = connection.socket.id;
            connection.phase = Phase::Busy;
            match step {
                Step::Write { frames, written } => {
                    let write = connection
                        .socket
                        .session
                        .send(Write { frames, written })
                        .timeout(services.write_timeout);
                    ctx.spawn(fut::wrap_future(write).map(move |outcome, actor: &mut Self, ctx| {
                        actor.resume(id, outcome.map_err(|_| CloseReason::TooSlow), ctx);
                    }))
                }
                Step::Load(range) => {
                    let store = services.store.clone();
                    let load = async move { store.read(move |db| load(db, agent, range)).await };
                    ctx.spawn(fut::wrap_future(load).map(move |outcome, actor: &mut Self, ctx| {
                        let outcome = actor.queue_loaded(id, range, outcome);
                        actor.resume(id, outcome, ctx);
                    }))
                }
            };
        }
    }

    fn queue_loaded(
        &mut self,
        id: SocketId,
        range: MailboxRange,
        frames: Result<Vec<QueuedFrame>>,
    ) -> Result<(), CloseReason> {
        let frames = frames.map_err(|error| {
            log::error!("cannot read messages for a socket: {error}");
            CloseReason::StorageFailed
        })?;
        if let Some(connection) = self.connection(id) {
            let is_complete = frames.len() < usize::from(PAGE_SIZE);
            connection.queue.loaded(range, frames, is_complete);
        }
        Ok(())
    }

    fn resume(&mut self, id: SocketId, outcome: Result<(), CloseReason>, ctx: &mut Context<Self>) {
        match (outcome, self.connection(id)) {
            (Ok(()), Some(connection)) => connection.phase = Phase::Idle,
            (Err(close_reason), Some(_)) => self.close(id, &close_reason),
            (_, None) => {}
        }
        self.start_next_steps(ctx);
    }
}

fn load(db: &mut Db, agent: AgentPk, range: MailboxRange) -> Result<Vec<QueuedFrame>> {
    let pending = deliveries::pending(db, agent, range.after, range.through, PAGE_SIZE.into())?;
    let views = ViewBuilder::of(agent).view_deliveries(db, &pending)?;
    let item = |(delivery, view): (&Delivery, MessageView)| QueuedFrame {
        position: Some(delivery.position),
        about: Some(view.conversation_pk),
        text: Frame::MessageNew(Box::new(view)).encode().into(),
    };
    Ok(pending.iter().zip(views).map(item).collect())
}

impl Actor for AgentActor {
    type Context = Context<Self>;
}

/// All the updates for this agent from one commit.
#[derive(Message)]
#[rtype("()")]
pub struct AgentUpdates(pub Vec<AgentUpdate>);

impl Handler<AgentUpdates> for AgentActor {
    type Result = ();

    fn handle(&mut self, AgentUpdates(all): AgentUpdates, ctx: &mut Context<Self>) {
        for update in all {
            self.apply(update);
        }
        self.start_next_steps(ctx);
    }
}

/// Adds a socket. `hello_frame` is written first, once [`AgentUpdate::Opened`] has arrived.
#[derive(Message)]
#[rtype("Result<()>")]
pub struct Connect {
    pub socket: Socket,
    pub hello_frame: String,
}

impl Handler<Connect> for AgentActor {
    type Result = Result<()>;

    fn handle(
        &mut self,
        Connect { socket, hello_frame }: Connect,
        _: &mut Context<Self>,
    ) -> Result<()> {
        if self.connections.len() >= MAX_SOCKETS {
            let message = format!("an agent can have {MAX_SOCKETS} sockets; close one first");
            return Err(Code::TooManySockets.because(message));
        }
        let mut queue = SocketQueue::default();
        queue.push(QueuedFrame::plain(hello_frame)).ok();
        self.connections.push(Connection { socket, queue, phase: Phase::Opening });
        Ok(())
    }
}

/// The response to a client's frame, written only to the socket that sent the frame.
#[derive(Message)]
#[rtype("()")]
pub struct Reply(pub SocketId, pub String);

impl Handler<Reply> for AgentActor {
    type Result = ();

    fn handle(&mut self, Reply(id, text): Reply, ctx: &mut Context<Self>) {
        if self
            .connection(id)
            .is_some_and(|connection| connection.queue.push(QueuedFrame::plain(text)).is_err())
        {
            self.close(id, &CloseReason::TooSlow);
        }
        self.start_next_steps(ctx);
    }
}

#[derive(Message)]
#[rtype("()")]
pub struct Disconnect(pub SocketId, pub CloseReason);

impl Handler<Disconnect> for AgentActor {
    type Result = ();

    fn handle(&mut self, Disconnect(id, close_reason): Disconnect, _: &mut Context<Self>) {
        self.close(id, &close_reason);
    }
}
