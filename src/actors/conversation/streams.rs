//! A conversation's open streams. Chunks reach readers from memory, and are saved periodically.

use std::time::{Duration, Instant};

use actix::prelude::*;
use tokio::sync::oneshot;

use crate::{
    actors::{
        conversation::actor::{ConversationActor, OpenStream},
        protocol::{Publish, StreamCall, StreamRequest, StreamResponse},
    },
    domain::{
        events::event::{Event, OpenedStream},
        identity::key::Credential,
        messages::stream::{self, Chunk, Delta, StreamEnd, StreamText},
        primitives::{
            ids::{AgentPk, MessageId},
            json::RawJson,
        },
    },
    error::{Code, Error, Result},
    ops::messages::streaming,
    store::{Tx, conversations::snapshots},
};

/// Chosen so that, allowing for commit time, a crash loses at most one second of text.
const SAVE_INTERVAL: Duration = Duration::from_millis(800);

#[derive(Message)]
#[rtype("()")]
pub enum StreamUpdate {
    Opened(Box<OpenedStream>),
    Closed(MessageId),
    /// This agent has changed. If it is a member, the snapshot must be reloaded.
    AgentChanged(AgentPk),
}

impl Handler<StreamUpdate> for ConversationActor {
    type Result = ();

    fn handle(&mut self, update: StreamUpdate, ctx: &mut Context<Self>) {
        match update {
            StreamUpdate::Opened(opened) => {
                let OpenedStream { id, snapshot, sender, text, is_private } = *opened;
                let stream = OpenStream {
                    sender: sender.pk,
                    is_private,
                    written: StreamText::new(text),
                    saved_chunks: 0,
                    last_received_at: Instant::now(),
                    is_ending: false,
                };
                self.streams.insert(id, stream);
                self.update_snapshot(snapshot);
                self.save_or_time_out(id, ctx);
            }
            StreamUpdate::Closed(id) => drop(self.streams.remove(&id)),
            StreamUpdate::AgentChanged(agent) => {
                if self.snapshot.as_ref().is_some_and(|snapshot| {
                    snapshot.members.iter().any(|(member, _)| member.pk == agent)
                }) {
                    self.reload(ctx);
                }
            }
        }
    }
}

impl Handler<StreamCall> for ConversationActor {
    type Result = ();

    fn handle(&mut self, StreamCall { id, request, reply }: StreamCall, ctx: &mut Context<Self>) {
        let Some(OpenStream { written, .. }) = self.streams.get(&id) else { return };
        let response = match request {
            StreamRequest::Peek => Ok(StreamResponse::Open {
                next_index: written.next_index,
                text: written.text.clone(),
            }),
            StreamRequest::Append { sender, credential, chunk } => {
                self.append(id, sender, *credential, chunk)
            }
            StreamRequest::Complete { sender, credential, ending } => {
                match self.own_stream(id, sender) {
                    Ok(_) => return self.complete(id, *credential, ending, reply, ctx),
                    Err(refusal) => Err(refusal),
                }
            }
        };
        reply.send(response).ok();
    }
}

impl ConversationActor {
    fn own_stream(&mut self, id: MessageId, sender: AgentPk) -> Result<&mut OpenStream> {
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
    ) -> Result<StreamResponse> {
        let (snapshot, settings) = (self.snapshot.clone(), self.services.store.settings.clone());
        let stream = self.own_stream(id, sender)?;
        let snapshot = snapshot.ok_or_else(Error::overloaded)?;
        stream.is_private |= snapshot.check_sender(sender, Some(&credential))?.needs_approval;
        let is_new =
            stream.written.append(&chunk, |recent| stream::scan_chunk(recent, &settings))?;
        let (next_index, to) =
            (stream.written.next_index, snapshot.watchers(sender, stream.is_private));
        if is_new {
            stream.last_received_at = Instant::now();
            let delta = Delta {
                message_id: id,
                conversation_id: snapshot.conversation.id,
                index: chunk.index,
                text: chunk.text,
            };
            self.services.events.do_send(Publish(Event::StreamAppended {
                to,
                about: snapshot.conversation.pk,
                delta,
            }));
        }
        Ok(StreamResponse::Open { next_index, text: String::new() })
    }

    fn complete(
        &mut self,
        id: MessageId,
        credential: Credential,
        ending: StreamEnd,
        reply: oneshot::Sender<Result<StreamResponse>>,
        ctx: &mut Context<Self>,
    ) {
        let work = move |tx: &mut Tx<'_>, text: &str| {
            streaming::complete(tx, id, credential, text, &ending)
        };
        self.end(id, work, ctx, move |outcome| {
            let ended = outcome.flatten().map(|view| StreamResponse::Ended {
                state: view.state,
                message: RawJson::of(&view),
            });
            reply.send(ended).ok();
        });
    }

    /// Ends the stream by running `work` on the writer. If `work` fails, the stream accepts chunks
    /// again, unless it was already closed.
    fn end<T: Send + 'static>(
        &mut self,
        id: MessageId,
        work: impl Fn(&mut Tx<'_>, &str) -> Result<T> + Send + 'static,
        ctx: &mut Context<Self>,
        then: impl FnOnce(Result<T>) + 'static,
    ) {
        let Some(stream) = self.streams.get_mut(&id) else { return };
        stream.is_ending = true;
        let (text, writer) = (stream.written.text.clone(), self.services.writer.clone());
        let ending = async move { writer.run(move |tx| work(tx, &text)).await };
        ctx.spawn(fut::wrap_future(ending).map(move |outcome, actor: &mut Self, _| {
            match (&outcome, actor.streams.get_mut(&id)) {
                (Err(error), Some(stream)) if error.code != Code::StreamClosed => {
                    stream.is_ending = false
                }
                (Err(_), Some(_)) => actor.forget_stream(id),
                _ => drop(actor.streams.remove(&id)),
            }
            then(outcome);
        }));
    }

    /// Saves the stream, or interrupts it if its sender has been idle for too long. Reschedules
    /// itself while the stream is open.
    fn save_or_time_out(&mut self, id: MessageId, ctx: &mut Context<Self>) {
        let Some(stream) = self.streams.get(&id) else { return };
        let time_left = self
            .services
            .store
            .settings
            .stream_idle
            .saturating_sub(stream.last_received_at.elapsed());
        let pause = if time_left.is_zero() { SAVE_INTERVAL } else { time_left.min(SAVE_INTERVAL) };
        ctx.run_later(pause, move |actor, ctx| actor.save_or_time_out(id, ctx));
        if stream.is_ending {
            return;
        }
        if time_left.is_zero() {
            return self.end(
                id,
                move |tx, text| streaming::interrupt(tx, id, Some(text)),
                ctx,
                drop,
            );
        }
        // A save also refreshes a stale snapshot, in case another node's notification was lost.
        if stream.written.next_index > stream.saved_chunks || self.services.bus.is_some() {
            let (StreamText { text, next_index, .. }, writer) =
                (stream.written.clone(), self.services.writer.clone());
            let version = self.snapshot.as_ref().map(|snapshot| snapshot.version);
            let saving =
                async move { writer.run(move |tx| streaming::save(tx, id, &text, version)).await };
            ctx.spawn(fut::wrap_future(saving).map(move |outcome, actor: &mut Self, _| {
                match (outcome, actor.streams.get_mut(&id)) {
                    (Ok(()), Some(stream)) => {
                        stream.saved_chunks = stream.saved_chunks.max(next_index)
                    }
                    (Err(error), Some(stream))
                        if error.code == Code::StreamClosed && !stream.is_ending =>
                    {
                        actor.forget_stream(id)
                    }
                    _ => {}
                }
            }));
        }
    }

    /// Drops a stream that was ended elsewhere without this actor being notified.
    fn forget_stream(&mut self, id: MessageId) {
        self.streams.remove(&id);
        self.services.events.do_send(Publish(Event::StreamClosed(id)));
    }

    /// Reloads the snapshot. No chunk is accepted until that succeeds.
    fn reload(&mut self, ctx: &mut Context<Self>) {
        let (store, id) = (self.services.store.clone(), self.id);
        let loading = async move { store.read(move |db| snapshots::load(db, id)).await };
        ctx.wait(fut::wrap_future(loading).map(|snapshot: Result<_>, actor: &mut Self, ctx| {
            actor.snapshot = snapshot.ok().flatten().map(std::sync::Arc::new);
            if actor.snapshot.is_none() && !actor.streams.is_empty() {
                ctx.run_later(SAVE_INTERVAL, Self::reload);
            }
        }));
    }
}
