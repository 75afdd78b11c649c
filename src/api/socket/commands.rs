//! Handles the frames that an authenticated WebSocket client sends.

use std::{num::NonZeroU32, sync::Arc, time::Instant};

use governor::{DefaultDirectRateLimiter, Quota};
use serde::{Deserialize, de::DeserializeOwned};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::{
    actors::{
        agent::{
            actor::Reply,
            session::{CloseReason, Pong},
        },
        registry::actor::AgentLink,
        socket_time::SocketTimer,
    },
    api::socket::{connection::SocketConnection, decoder::Incoming},
    domain::{
        events::{event::SocketId, frame::Frame},
        identity::key::Caller,
        primitives::{
            ids::{AgentPk, MessageId},
            json::{self, RawJson},
            text::excerpt,
        },
    },
    error::{Error, Result},
    service::{
        app::App,
        conversations::reading,
        identity::presence,
        messages::{mailbox, sending, streams},
        metering::usage,
    },
};

/// The most sends that a client can pipeline. Beyond this, its socket is not read until one ends.
const SENDS_IN_FLIGHT: usize = 32;
const ACK_BATCHES_IN_FLIGHT: u8 = 4;
const ACKS_PER_BATCH: usize = 1000;
const TYPING_FRAMES_PER_SECOND: NonZeroU32 = NonZeroU32::new(20).unwrap();
const MAX_ID_BYTES: usize = 256;

#[derive(Deserialize)]
struct Envelope {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<RawJson>,
    payload: Option<RawJson>,
    /// An `ack` may give this at the top level instead of in `payload`.
    message_id: Option<String>,
}

impl Envelope {
    fn payload<T: DeserializeOwned>(&self) -> Result<T> {
        json::parse_object("payload", self.payload.as_ref().map_or("{}", RawJson::as_ref))
    }
}

#[derive(Deserialize)]
struct Named {
    message_id: String,
}

#[derive(Deserialize)]
struct ReadAck {
    conversation_id: String,
    through_seq: i64,
}

#[derive(Deserialize)]
struct Typing {
    conversation_id: String,
}

pub struct Client {
    app: Arc<App>,
    caller: Caller,
    pub id: SocketId,
    pub link: AgentLink,
    /// Cancelled when the agent's actor drops this socket, or the server stops.
    access: CancellationToken,
    /// Acks collected from the buffered frames, to be submitted to the writer as one batch.
    acks: Vec<(MessageId, AgentPk)>,
    /// Cancelled if acks could not be stored. That closes the socket, because those messages are
    /// redelivered only on a new one.
    acks_lost: CancellationToken,
    last_pong_position: i64,
    confirmed: i64,
    ack_permits: Arc<Semaphore>,
    send_permits: Arc<Semaphore>,
    typing_rate: DefaultDirectRateLimiter,
    _metered: Option<SocketTimer>,
}

impl Client {
    pub fn new(
        app: Arc<App>,
        caller: Caller,
        id: SocketId,
        link: AgentLink,
        access: CancellationToken,
    ) -> Self {
        Self {
            _metered: usage::time_socket(&app, &caller),
            app,
            caller,
            id,
            link,
            access,
            acks: Vec::new(),
            acks_lost: CancellationToken::new(),
            last_pong_position: 0,
            confirmed: 0,
            ack_permits: Arc::new(Semaphore::new(ACK_BATCHES_IN_FLIGHT.into())),
            send_permits: Arc::new(Semaphore::new(SENDS_IN_FLIGHT)),
            typing_rate: DefaultDirectRateLimiter::direct(Quota::per_second(
                TYPING_FRAMES_PER_SECOND,
            )),
        }
    }

    /// Handles frames until the socket closes, and returns the reason.
    pub async fn listen(&mut self, socket: &mut SocketConnection) -> CloseReason {
        let (access, acks_lost) = (self.access.clone(), self.acks_lost.clone());
        tokio::select! {
            biased;
            // If the agent's actor dropped the socket, it has already sent the session the real
            // close reason.
            () = access.cancelled() => CloseReason::Shutdown,
            () = acks_lost.cancelled() => CloseReason::StorageFailed,
            Err(close_reason) = self.read(socket) => {
                // A client that closes cleanly and reconnects must not get acked messages again.
                Box::pin(self.flush_confirmations()).await;
                if acks_lost.is_cancelled() { CloseReason::StorageFailed } else { close_reason }
            }
        }
    }

    async fn read(
        &mut self,
        socket: &mut SocketConnection,
    ) -> Result<std::convert::Infallible, CloseReason> {
        loop {
            match socket.decoder.buffered()? {
                Some(Incoming::Text(text)) => Box::pin(self.handle_frame(&text)).await,
                Some(Incoming::Ping(payload)) => {
                    let pong =
                        socket.session.send(Pong(payload)).timeout(self.app.config.socket_timeout);
                    pong.await.map_err(|_| CloseReason::TooSlow)?;
                }
                Some(Incoming::Pong(payload)) => {
                    let echoed = payload.as_ref().try_into().map_or(0, i64::from_be_bytes);
                    self.last_pong_position =
                        self.last_pong_position.max(echoed.min(socket.state.written.get()));
                }
                None => {
                    Box::pin(self.submit_confirmations()).await;
                    socket.decoder.fill().await?;
                    socket.state.last_received_at.set(Instant::now());
                }
            }
        }
    }

    async fn submit_confirmations(&mut self) {
        if !self.acks.is_empty()
            && let Ok(permit) = self.ack_permits.clone().acquire_owned().await
        {
            mailbox::queue_acks(
                &self.app,
                std::mem::take(&mut self.acks),
                permit,
                self.acks_lost.clone(),
            );
        }
        if self.last_pong_position > self.confirmed {
            match mailbox::confirm_through(&self.app, &self.caller, self.last_pong_position).await {
                Ok(_) => self.confirmed = self.last_pong_position,
                Err(error) => {
                    log::warn!("a pong was not stored, so its messages stay pending: {error}")
                }
            }
        }
    }

    async fn flush_confirmations(&mut self) {
        self.submit_confirmations().await;
        drop(self.ack_permits.acquire_many(ACK_BATCHES_IN_FLIGHT.into()).await);
    }

    async fn handle_frame(&mut self, text: &[u8]) {
        let mut id = None;
        if let Some(result) = self.run_command(text, &mut id).await.transpose() {
            self.link.addr.do_send(reply(self.id, result, id.as_ref()));
        }
    }

    /// Sets `id` as early as possible, so that an error reply can name the request that caused it.
    async fn run_command(
        &mut self,
        text: &[u8],
        id: &mut Option<RawJson>,
    ) -> Result<Option<Frame>> {
        let text = json::decode_text(text)?;
        let mut frame: Envelope = json::parse_object("", &text)?;
        *id = frame.id.take().filter(|id| json::check_structure(id.as_ref(), 1).is_ok());
        if id.take_if(|id| id.as_ref().len() > MAX_ID_BYTES).is_some() {
            return Err(Error::invalid("id", format!("must be at most {MAX_ID_BYTES} bytes")));
        }
        // The envelope adds one level of nesting, compared with the same message in a POST.
        json::check_structure(&text, json::MAX_DEPTH + 1)?;
        let (app, caller) = (&*self.app, &self.caller);
        match frame.kind.as_deref().ok_or_else(|| Error::invalid("type", "is required"))? {
            "ack" => {
                let named = frame
                    .message_id
                    .clone()
                    .map_or_else(|| frame.payload().map(|ack: Named| ack.message_id), Ok)?;
                self.acks.push((named.parse()?, caller.agent.pk));
                if self.acks.len() >= ACKS_PER_BATCH {
                    self.submit_confirmations().await;
                }
            }
            "message.send" => Box::pin(self.send(&frame, id.clone())).await?,
            "message.chunk" => {
                let next_index = streams::append(
                    app,
                    caller,
                    frame.payload::<Named>()?.message_id.parse()?,
                    frame.payload()?,
                )
                .await?;
                return Ok(id.is_some().then_some(Frame::ChunkAccepted { next_index }));
            }
            "message.complete" => {
                let (_, message) = streams::complete(
                    app,
                    caller,
                    frame.payload::<Named>()?.message_id.parse()?,
                    frame.payload()?,
                )
                .await?;
                return Ok(Some(Frame::StreamEnded(message)));
            }
            "message.read_ack" => {
                let ReadAck { conversation_id, through_seq } = frame.payload()?;
                reading::mark_read(app, caller, conversation_id.parse()?, through_seq).await?;
            }
            kind @ ("typing.start" | "typing.stop") => {
                let conversation = frame.payload::<Typing>()?.conversation_id.parse()?;
                if self.typing_rate.check().is_ok() {
                    presence::typing(app, caller, conversation, kind == "typing.start").await?;
                }
            }
            "presence.update" => drop(presence::declare(app, caller, frame.payload()?).await?),
            "ping" => {
                self.flush_confirmations().await;
                return Ok((!self.acks_lost.is_cancelled()).then_some(Frame::Pong {}));
            }
            other => return Err(Error::invalid("type", format!("cannot be {}", excerpt(other)))),
        }
        Ok(None)
    }

    /// Returns once the send is queued, so that the next frame can be read. A spawned task replies.
    async fn send(&self, frame: &Envelope, id: Option<RawJson>) -> Result<()> {
        let permit = self.send_permits.clone().acquire_owned().await.map_err(Error::internal)?;
        let submitted = sending::submit(&self.app, &self.caller, frame.payload()?).await?;
        let (app, caller, agent, socket) =
            (self.app.clone(), self.caller.clone(), self.link.addr.clone(), self.id);
        actix::spawn(async move {
            let outcome = submitted.response(&app, &caller).await;
            let result = outcome.map(|outcome| Frame::MessageSent(Box::new(outcome.message)));
            agent.do_send(reply(socket, result, id.as_ref()));
            drop(permit);
        });
        Ok(())
    }
}

fn reply(socket: SocketId, result: Result<Frame>, id: Option<&RawJson>) -> Reply {
    if let Some(fault) = result.as_ref().err().filter(|error| error.is_server_error()) {
        log::error!("socket {}: {fault}", socket.0);
    }
    Reply(socket, result.unwrap_or_else(Frame::Error).encode_reply(id))
}
