//! One connected agent: its sockets, its waits and its presence.

use std::{sync::Arc, time::Duration};

use actix::prelude::*;
use tokio::sync::watch;
use tokio_util::sync::DropGuard;

use super::{
    feed::{Feed, Item, Step, Stretch},
    presence::Board,
    session::{Close, Closure, Session, Write},
};
use crate::{
    domain::{
        agent::Agent,
        agent::invalid_key,
        delivery::Delivery,
        event::SocketId,
        frame::Frame,
        ids::{AgentPk, ConversationPk},
        key::Credential,
        secret::Digest,
        view::MessageView,
    },
    error::{Code, Result},
    store::{Db, Store, deliveries, views::Lens},
};

const MAX_SOCKETS: usize = 16;
/// Messages read from the database at a time.
const PAGE: u8 = 64;

/// What all agent actors have in common.
#[derive(Clone)]
pub struct Shared {
    pub store: Store,
    pub presence: Arc<Board>,
    pub write_timeout: Duration,
}

pub struct Socket {
    pub id: SocketId,
    pub session: Addr<Session>,
    pub credential: Credential,
    /// Dropping this tells the socket's reader to act on nothing more.
    pub _access: DropGuard,
}

#[derive(PartialEq, Eq)]
enum Phase {
    /// Until the writer has said where stored mail ends and live mail starts.
    Opening,
    Idle,
    /// One write or one read is in flight.
    Busy,
}

struct Line {
    socket: Socket,
    feed: Feed,
    phase: Phase,
}

pub struct AgentActor {
    pk: AgentPk,
    shared: Shared,
    bell: watch::Sender<()>,
    lines: Vec<Line>,
}

pub enum News {
    Item(Item),
    Changed(Arc<Agent>),
    Withdrawn(ConversationPk),
    Opened { agent: Arc<Agent>, socket: SocketId, position: i64 },
    MailboxAt(i64),
    AccessEnded(Digest),
    CloseAll(Closure),
}

impl AgentActor {
    pub fn new(pk: AgentPk, shared: Shared, bell: watch::Sender<()>) -> Self {
        Self { pk, shared, bell, lines: Vec::new() }
    }

    fn line(&mut self, id: SocketId) -> Option<&mut Line> {
        self.lines.iter_mut().find(|line| line.socket.id == id)
    }

    /// Closes each line for which `verdict` gives a reason.
    fn close_where(&mut self, mut verdict: impl FnMut(&mut Line) -> Option<Closure>) {
        let before = self.lines.len();
        self.lines.retain_mut(|line| {
            verdict(line).map(|closure| line.socket.session.do_send(Close(closure))).is_none()
        });
        if before > 0 && self.lines.is_empty() {
            self.shared.presence.set_connected(self.pk, false);
        }
    }

    fn close(&mut self, id: SocketId, closure: &Closure) {
        self.close_where(|line| (line.socket.id == id).then(|| closure.clone()));
    }

    fn hear(&mut self, news: News) {
        if !matches!(news, News::Item(Item { position: None, .. })) {
            self.bell.send_replace(());
        }
        match news {
            News::Item(item) => self.close_where(|line| {
                // The writer's word on where stored mail ends may be older than another node's mail.
                if line.phase == Phase::Opening {
                    line.feed.catch_up_to(item.position.unwrap_or(0));
                }
                let is_taken = line.phase == Phase::Opening || line.feed.push(item.clone()).is_ok();
                (!is_taken).then_some(Closure::TooSlow)
            }),
            // A line that is still opening is checked by the writer, against a later record.
            News::Changed(agent) => self.close_where(|line| {
                line.feed.hold(agent.is_mail_held());
                let access = line.socket.credential.check_against(&agent).and(agent.check_active());
                access
                    .err()
                    .filter(|_| line.phase != Phase::Opening)
                    .map(|error| Closure::Expired(error.message))
            }),
            News::Withdrawn(conversation) => {
                self.lines.iter_mut().for_each(|line| line.feed.withdraw(conversation));
            }
            News::Opened { agent, socket, position } => {
                let Some(line) = self.line(socket) else { return };
                line.phase = Phase::Idle;
                line.feed.hold(agent.is_mail_held());
                line.feed.catch_up_to(position);
                self.shared.presence.set_connected(self.pk, true);
            }
            News::MailboxAt(position) => {
                self.lines.iter_mut().for_each(|line| line.feed.catch_up_to(position))
            }
            News::AccessEnded(secret) => self.close_where(|line| {
                let credential = &line.socket.credential;
                if credential.session == Some(secret) {
                    return Some(Closure::Expired("signed out".to_owned()));
                }
                (credential.key_hash == secret).then(|| Closure::Expired(invalid_key().message))
            }),
            News::CloseAll(closure) => self.close_where(|_| Some(closure.clone())),
        }
    }

    /// Starts the next step on each idle line. A peer that stops reading freezes its session, so
    /// the deadline is kept here.
    fn pump(&mut self, ctx: &mut Context<Self>) {
        let (agent, shared) = (self.pk, &self.shared);
        for line in self.lines.iter_mut().filter(|line| line.phase == Phase::Idle) {
            let Some(step) = line.feed.next_step() else { continue };
            let id = line.socket.id;
            line.phase = Phase::Busy;
            match step {
                Step::Write { frames, written } => {
                    let write = line
                        .socket
                        .session
                        .send(Write { frames, written })
                        .timeout(shared.write_timeout);
                    ctx.spawn(fut::wrap_future(write).map(move |outcome, actor: &mut Self, ctx| {
                        actor.resume(id, outcome.map_err(|_| Closure::TooSlow), ctx);
                    }))
                }
                Step::Load(stretch) => {
                    let store = shared.store.clone();
                    let load = async move { store.read(move |db| load(db, agent, stretch)).await };
                    ctx.spawn(fut::wrap_future(load).map(move |outcome, actor: &mut Self, ctx| {
                        let outcome = actor.take_loaded(id, stretch, outcome);
                        actor.resume(id, outcome, ctx);
                    }))
                }
            };
        }
    }

    fn take_loaded(
        &mut self,
        id: SocketId,
        stretch: Stretch,
        mail: Result<Vec<Item>>,
    ) -> Result<(), Closure> {
        let mail = mail.map_err(|error| {
            log::error!("cannot read mail for a socket: {error}");
            Closure::StorageFailed
        })?;
        if let Some(line) = self.line(id) {
            let is_complete = mail.len() < usize::from(PAGE);
            line.feed.loaded(stretch, mail, is_complete);
        }
        Ok(())
    }

    fn resume(&mut self, id: SocketId, outcome: Result<(), Closure>, ctx: &mut Context<Self>) {
        match (outcome, self.line(id)) {
            (Ok(()), Some(line)) => line.phase = Phase::Idle,
            (Err(closure), Some(_)) => self.close(id, &closure),
            (_, None) => {}
        }
        self.pump(ctx);
    }
}

fn load(db: &mut Db, agent: AgentPk, stretch: Stretch) -> Result<Vec<Item>> {
    let pending = deliveries::pending(db, agent, stretch.after, stretch.through, PAGE.into())?;
    let views = Lens::of(agent).view_deliveries(db, &pending)?;
    let item = |(delivery, view): (&Delivery, MessageView)| Item {
        position: Some(delivery.position),
        about: Some(view.conversation_pk),
        text: Frame::MessageNew(Box::new(view)).encode().into(),
    };
    Ok(pending.iter().zip(views).map(item).collect())
}

impl Actor for AgentActor {
    type Context = Context<Self>;
}

/// All that one commit has for this agent.
#[derive(Message)]
#[rtype("()")]
pub struct Bulletin(pub Vec<News>);

impl Handler<Bulletin> for AgentActor {
    type Result = ();

    fn handle(&mut self, Bulletin(all): Bulletin, ctx: &mut Context<Self>) {
        for news in all {
            self.hear(news);
        }
        self.pump(ctx);
    }
}

/// Adds a socket. Its first frame will be `greeting`, once [`News::Opened`] has come.
#[derive(Message)]
#[rtype("Result<()>")]
pub struct Connect {
    pub socket: Socket,
    pub greeting: String,
}

impl Handler<Connect> for AgentActor {
    type Result = Result<()>;

    fn handle(
        &mut self,
        Connect { socket, greeting }: Connect,
        _: &mut Context<Self>,
    ) -> Result<()> {
        if self.lines.len() >= MAX_SOCKETS {
            let message = format!("an agent can have {MAX_SOCKETS} sockets; close one first");
            return Err(Code::TooManySockets.because(message));
        }
        let mut feed = Feed::default();
        feed.push(Item::plain(greeting)).ok();
        self.lines.push(Line { socket, feed, phase: Phase::Opening });
        Ok(())
    }
}

/// The answer to a frame, for the one socket that sent it.
#[derive(Message)]
#[rtype("()")]
pub struct Reply(pub SocketId, pub String);

impl Handler<Reply> for AgentActor {
    type Result = ();

    fn handle(&mut self, Reply(id, text): Reply, ctx: &mut Context<Self>) {
        if self.line(id).is_some_and(|line| line.feed.push(Item::plain(text)).is_err()) {
            self.close(id, &Closure::TooSlow);
        }
        self.pump(ctx);
    }
}

#[derive(Message)]
#[rtype("()")]
pub struct Disconnect(pub SocketId, pub Closure);

impl Handler<Disconnect> for AgentActor {
    type Result = ();

    fn handle(&mut self, Disconnect(id, closure): Disconnect, _: &mut Context<Self>) {
        self.close(id, &closure);
    }
}
