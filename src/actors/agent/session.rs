//! The write half of one WebSocket. This is the only file that uses actix-web-actors.
//!
//! That crate runs an actor only while its peer is reading, and buffers input without bound, so the
//! socket is read by a separate task: see `api::socket`.

use std::{
    cell::Cell,
    rc::Rc,
    time::{Duration, Instant},
};

use actix::prelude::*;
use actix_web::{HttpRequest, HttpResponse, error::PayloadError, web::Bytes};
use actix_web_actors::ws;
use bytestring::ByteString;

use crate::{domain::events::frame::Frame, error::Error};

/// Why a socket is closed.
#[derive(Clone, Debug)]
pub enum CloseReason {
    ByPeer,
    Shutdown,
    Malformed,
    TooLarge,
    TooSlow,
    PongTimeout,
    StorageFailed,
    /// The connection was rejected while it was opening.
    Refused(Error),
    Expired(String),
}

impl CloseReason {
    /// Clients do not reconnect after 1008, 4401 or 4403, so only a bad credential gets one.
    fn into_close_frame(self) -> (Option<Frame>, u16, &'static str) {
        match self {
            Self::ByPeer => (None, 1000, ""),
            Self::Shutdown => (None, 1001, "the server is stopping; reconnect"),
            Self::Malformed => (None, 1002, "this is not a valid WebSocket frame"),
            Self::TooLarge => (None, 1009, "a frame can have at most 1 MiB"),
            Self::TooSlow => (None, 1013, "the socket fell behind; reconnect"),
            Self::PongTimeout => (None, 1013, "the ping was not answered; reconnect"),
            Self::StorageFailed => (None, 1013, "the server cannot use its storage; reconnect"),
            Self::Expired(reason) => {
                (Some(Frame::SessionExpired { reason }), 4401, "session expired")
            }
            Self::Refused(error) if error.code.is_over_limit() => {
                (Some(Frame::Error(error)), 4429, "too many sockets")
            }
            Self::Refused(error) if error.is_server_error() => {
                (Some(Frame::Error(error)), 1013, "the server is busy; reconnect")
            }
            Self::Refused(error) => (Some(Frame::AuthFailed(error)), 4401, "authentication failed"),
        }
    }
}

/// State shared between a session and the socket's reader task, which runs on the same thread.
pub struct SessionState {
    pub last_received_at: Cell<Instant>,
    /// False for a client that acks each message. Otherwise each ping carries the position of the
    /// last delivery written, and the pong that echoes it confirms deliveries up to that position.
    pub pongs_confirm: Cell<bool>,
    pub written: Cell<i64>,
}

impl Default for SessionState {
    fn default() -> Self {
        Self {
            last_received_at: Instant::now().into(),
            pongs_confirm: false.into(),
            written: 0.into(),
        }
    }
}

pub struct Session {
    state: Rc<SessionState>,
    ping_interval: Duration,
    pong_timeout: Duration,
    is_closing: bool,
}

/// How long the connection stays open after the close frame is sent. Dropping it while the peer is
/// still sending would reset it, and the close frame could be lost.
pub const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

type Socket = ws::WebsocketContext<Session>;

impl Session {
    pub fn new(state: Rc<SessionState>, ping_interval: Duration, pong_timeout: Duration) -> Self {
        Self { state, ping_interval, pong_timeout, is_closing: false }
    }

    pub fn accept(self, request: &HttpRequest) -> actix_web::Result<(Addr<Self>, HttpResponse)> {
        let no_input = futures_util::stream::pending::<Result<Bytes, PayloadError>>();
        ws::WsResponseBuilder::new(self, request, no_input).start_with_addr()
    }

    fn ping(&self, ctx: &mut Socket) {
        ctx.ping(&self.state.written.get().to_be_bytes());
    }

    fn close(&mut self, close_reason: CloseReason, ctx: &mut Socket) {
        let has_peer_closed = matches!(close_reason, CloseReason::ByPeer);
        if !std::mem::replace(&mut self.is_closing, true) {
            let (frame, code, reason) = close_reason.into_close_frame();
            if let Some(frame) = frame {
                ctx.text(frame.encode());
            }
            ctx.close(Some(ws::CloseReason {
                code: code.into(),
                description: Some(reason.to_owned()),
            }));
            ctx.run_later(CLOSE_TIMEOUT, |_, ctx| ctx.stop());
        }
        if has_peer_closed {
            ctx.stop();
        }
    }
}

impl Actor for Session {
    type Context = Socket;

    fn started(&mut self, ctx: &mut Socket) {
        ctx.run_interval(self.ping_interval, |session, ctx| {
            if session.is_closing {
                return;
            }
            session.ping(ctx);
            let pinged_at = Instant::now();
            ctx.run_later(session.pong_timeout, move |session, ctx| {
                if session.state.last_received_at.get() < pinged_at {
                    session.close(CloseReason::PongTimeout, ctx);
                }
            });
        });
    }
}

/// Required by actix-web-actors, but never called: the input stream that it is given never yields.
impl StreamHandler<Result<ws::Message, ws::ProtocolError>> for Session {
    fn handle(&mut self, _: Result<ws::Message, ws::ProtocolError>, _: &mut Socket) {}
}

#[derive(Message)]
#[rtype("()")]
pub struct Write {
    pub frames: Vec<ByteString>,
    /// The position of the last delivery among the frames.
    pub written: Option<i64>,
}

impl Handler<Write> for Session {
    type Result = ();

    fn handle(&mut self, Write { frames, written }: Write, ctx: &mut Socket) {
        if self.is_closing {
            return;
        }
        for frame in frames {
            ctx.text(frame);
        }
        if let Some(position) = written.filter(|_| self.state.pongs_confirm.get()) {
            self.state.written.set(position);
            self.ping(ctx);
        }
    }
}

#[derive(Message)]
#[rtype("()")]
pub struct Pong(pub Bytes);

impl Handler<Pong> for Session {
    type Result = ();

    fn handle(&mut self, Pong(payload): Pong, ctx: &mut Socket) {
        if !self.is_closing {
            ctx.pong(&payload);
        }
    }
}

#[derive(Message)]
#[rtype("()")]
pub struct Close(pub CloseReason);

impl Handler<Close> for Session {
    type Result = ();

    fn handle(&mut self, Close(close_reason): Close, ctx: &mut Socket) {
        self.close(close_reason, ctx);
    }
}
