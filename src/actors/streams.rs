//! The streams of one conversation. Chunks go to readers from memory, and are saved now and then.

use std::time::{Duration, Instant};

use actix::prelude::*;
use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

use super::{conversation::ConversationActor, registry::Announce};
use crate::{
    domain::{
        event::{Event, OpenedStream},
        ids::{AgentPk, MessageId},
        json::RawJson,
        key::Credential,
        message::State,
        stream::{self, Chunk, Delta, Ending, Written},
    },
    error::{Code, Error, Result},
    store::{Tx, rooms, send::held},
};

/// With the time that a commit takes, a crash loses at most a second.
const SAVE_EVERY: Duration = Duration::from_millis(800);

pub struct Stream {
    sender: AgentPk,
    is_private: bool,
    written: Written,
    saved_chunks: u32,
    heard_at: Instant,
    /// Its text is on the way to the writer, and must not grow.
    is_ending: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Request {
    Append {
        sender: AgentPk,
        credential: Box<Credential>,
        chunk: Chunk,
    },
    Complete {
        sender: AgentPk,
        credential: Box<Credential>,
        ending: Ending,
    },
    /// The caller has checked who may see it.
    Peek,
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    /// The text is given only to a peek.
    Open {
        next_index: u32,
        text: String,
    },
    Ended {
        state: State,
        message: RawJson,
    },
}

/// `reply` is dropped if no actor holds the stream.
#[derive(Message)]
#[rtype("()")]
pub struct StreamCall {
    pub id: MessageId,
    pub request: Request,
    pub reply: oneshot::Sender<Result<Answer>>,
}

#[derive(Message)]
#[rtype("()")]
pub enum StreamNews {
    Opened(Box<OpenedStream>),
    Closed(MessageId),
    /// Something about this agent has changed, which matters if it is a member.
    Doubt(AgentPk),
}

impl Handler<StreamNews> for ConversationActor {
    type Result = ();

    fn handle(&mut self, news: StreamNews, ctx: &mut Context<Self>) {
        match news {
            StreamNews::Opened(opened) => {
                let OpenedStream { id, room, sender, text, is_private } = *opened;
                let stream = Stream {
                    sender: sender.pk,
                    is_private,
                    written: Written::new(text),
                    saved_chunks: 0,
                    heard_at: Instant::now(),
                    is_ending: false,
                };
                self.streams.insert(id, stream);
                self.learn(room);
                self.tend(id, ctx);
            }
            StreamNews::Closed(id) => drop(self.streams.remove(&id)),
            StreamNews::Doubt(agent) => {
                if self
                    .room
                    .as_ref()
                    .is_some_and(|room| room.members.iter().any(|(member, _)| member.pk == agent))
                {
                    self.reload(ctx);
                }
            }
        }
    }
}

impl Handler<StreamCall> for ConversationActor {
    type Result = ();

    fn handle(&mut self, StreamCall { id, request, reply }: StreamCall, ctx: &mut Context<Self>) {
        let Some(Stream { written, .. }) = self.streams.get(&id) else { return };
        let answer = match request {
            Request::Peek => {
                Ok(Answer::Open { next_index: written.next_index, text: written.text.clone() })
            }
            Request::Append { sender, credential, chunk } => {
                self.append(id, sender, *credential, chunk)
            }
            Request::Complete { sender, credential, ending } => match self.own_stream(id, sender) {
                Ok(_) => return self.complete(id, *credential, ending, reply, ctx),
                Err(refusal) => Err(refusal),
            },
        };
        reply.send(answer).ok();
    }
}

impl ConversationActor {
    fn own_stream(&mut self, id: MessageId, sender: AgentPk) -> Result<&mut Stream> {
        match self.streams.get_mut(&id).filter(|stream| stream.sender == sender) {
            Some(stream) if stream.is_ending => Err(Error::overloaded()),
            found => found.ok_or_else(|| id.not_found()),
        }
    }

    fn append(
        &mut self,
        id: MessageId,
        sender: AgentPk,
        credential: Credential,
        chunk: Chunk,
    ) -> Result<Answer> {
        let (room, rules) = (self.room.clone(), self.tools.store.rules.clone());
        let stream = self.own_stream(id, sender)?;
        let room = room.ok_or_else(Error::overloaded)?;
        stream.is_private |= room.admit(sender, Some(&credential))?.needs_approval;
        let is_new = stream.written.append(&chunk, |recent| stream::screen(recent, &rules))?;
        let (next_index, to) =
            (stream.written.next_index, room.watchers(sender, stream.is_private));
        if is_new {
            stream.heard_at = Instant::now();
            let delta = Delta {
                message_id: id,
                conversation_id: room.conversation.id,
                index: chunk.index,
                text: chunk.text,
            };
            self.tools.registry.do_send(Announce(Event::StreamGrew {
                to,
                about: room.conversation.pk,
                delta,
            }));
        }
        Ok(Answer::Open { next_index, text: String::new() })
    }

    fn complete(
        &mut self,
        id: MessageId,
        credential: Credential,
        ending: Ending,
        reply: oneshot::Sender<Result<Answer>>,
        ctx: &mut Context<Self>,
    ) {
        let work =
            move |tx: &mut Tx<'_>, text: &str| held::complete(tx, id, credential, text, &ending);
        self.end(id, work, ctx, move |outcome| {
            let ended = outcome
                .flatten()
                .map(|view| Answer::Ended { state: view.state, message: RawJson::of(&view) });
            reply.send(ended).ok();
        });
    }

    /// If `work` fails, the stream takes chunks again.
    fn end<T: Send + 'static>(
        &mut self,
        id: MessageId,
        work: impl Fn(&mut Tx<'_>, &str) -> Result<T> + Send + 'static,
        ctx: &mut Context<Self>,
        then: impl FnOnce(Result<T>) + 'static,
    ) {
        let Some(stream) = self.streams.get_mut(&id) else { return };
        stream.is_ending = true;
        let (text, writer) = (stream.written.text.clone(), self.tools.writer.clone());
        let ending = async move { writer.run(move |tx| work(tx, &text)).await };
        ctx.spawn(fut::wrap_future(ending).map(move |outcome, actor: &mut Self, _| {
            match (&outcome, actor.streams.get_mut(&id)) {
                (Err(error), Some(stream)) if error.code != Code::StreamClosed => {
                    stream.is_ending = false
                }
                (Err(_), Some(_)) => actor.lose(id),
                _ => drop(actor.streams.remove(&id)),
            }
            then(outcome);
        }));
    }

    /// Saves the stream or, if its writer has fallen silent, ends it. Calls itself again while it lasts.
    fn tend(&mut self, id: MessageId, ctx: &mut Context<Self>) {
        let Some(stream) = self.streams.get(&id) else { return };
        let patience = self.tools.store.rules.stream_idle.saturating_sub(stream.heard_at.elapsed());
        let pause = if patience.is_zero() { SAVE_EVERY } else { patience.min(SAVE_EVERY) };
        ctx.run_later(pause, move |actor, ctx| actor.tend(id, ctx));
        if stream.is_ending {
            return;
        }
        if patience.is_zero() {
            return self.end(id, move |tx, text| held::interrupt(tx, id, Some(text)), ctx, drop);
        }
        // A save also checks the members, of whom another node may have failed to send word.
        if stream.written.next_index > stream.saved_chunks || self.tools.bus.is_some() {
            let (Written { text, next_index, .. }, writer) =
                (stream.written.clone(), self.tools.writer.clone());
            let version = self.room.as_ref().map(|room| room.version);
            let saving = async move {
                writer.run(move |tx| held::save_stream(tx, id, &text, version)).await
            };
            ctx.spawn(fut::wrap_future(saving).map(move |outcome, actor: &mut Self, _| {
                match (outcome, actor.streams.get_mut(&id)) {
                    (Ok(()), Some(stream)) => {
                        stream.saved_chunks = stream.saved_chunks.max(next_index)
                    }
                    (Err(error), Some(stream))
                        if error.code == Code::StreamClosed && !stream.is_ending =>
                    {
                        actor.lose(id)
                    }
                    _ => {}
                }
            }));
        }
    }

    /// For a stream that was ended elsewhere, with no word of it.
    fn lose(&mut self, id: MessageId) {
        self.streams.remove(&id);
        self.tools.registry.do_send(Announce(Event::StreamClosed(id)));
    }

    /// Takes no chunk until it knows the members again.
    fn reload(&mut self, ctx: &mut Context<Self>) {
        let (store, id) = (self.tools.store.clone(), self.id);
        let loading = async move { store.read(move |db| rooms::load(db, id)).await };
        ctx.wait(fut::wrap_future(loading).map(|room: Result<_>, actor: &mut Self, ctx| {
            actor.room = room.ok().flatten().map(std::sync::Arc::new);
            if actor.room.is_none() && !actor.streams.is_empty() {
                ctx.run_later(SAVE_EVERY, Self::reload);
            }
        }));
    }
}
