//! The WebSocket endpoint: tickets, the upgrade, authentication and closing.

mod commands;
mod connection;
pub mod decoder;

use std::{
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use actix_web::{
    HttpRequest, HttpResponse, get, post,
    web::{Data, Payload},
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::time::timeout;
use utoipa::{IntoParams, ToSchema};

use self::{
    commands::Client,
    decoder::{Decoder, Incoming},
};
use crate::{
    actors::agent::{
        actor::{Connect, Disconnect, Socket},
        session::{CLOSE_TIMEOUT, Close, CloseReason, Pong, Session, SessionState},
    },
    api::{
        http::extract::{Json, Query},
        socket::connection::SocketConnection,
    },
    domain::{
        events::event::SocketId,
        identity::{
            key::{Caller, Scope},
            token::TokenPurpose,
        },
        primitives::json::parse_body,
    },
    error::{Code, Error, Result},
    service::{app::App, identity::sessions, messages::mailbox},
};

const HELLO_TIMEOUT: Duration = Duration::from_secs(5);

static SOCKETS_OPENED: AtomicU64 = AtomicU64::new(0);

#[derive(Serialize, ToSchema)]
pub struct Ticket {
    ticket: String,
    /// In seconds.
    expires_in: u64,
}

/// Get a single-use ticket that authenticates a WebSocket
#[utoipa::path(responses((status = 200, body = Ticket)))]
#[post("/v1/ws/ticket")]
pub async fn create_ticket(app: Data<App>, caller: Caller) -> Result<Json<Ticket>> {
    let ticket = sessions::issue(&app, &caller, TokenPurpose::SocketTicket).await?;
    Ok(Json(Ticket { ticket, expires_in: TokenPurpose::SocketTicket.lifetime().as_secs() }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SocketQuery {
    /// If omitted, the first frame must be `{"type": "hello", "api_key": …}`.
    ticket: Option<String>,
}

/// Open a WebSocket
///
/// After `hello.ok`, the server sends the pending messages in order, then new ones as they arrive.
#[utoipa::path(security(()), params(SocketQuery), responses((status = 101, description = "The socket is open")))]
#[get("/v1/ws")]
pub async fn open_socket(
    app: Data<App>,
    request: HttpRequest,
    Query(query): Query<SocketQuery>,
    input: Payload,
) -> Result<HttpResponse> {
    let state = Rc::new(SessionState::default());
    let (session, response) =
        Session::new(state.clone(), app.config.ping_interval, app.config.socket_timeout)
            .accept(&request)
            .map_err(|error| {
                Code::ValidationError.because(format!("this route is a WebSocket: {error}"))
            })?;
    let socket = SocketConnection { session, decoder: Decoder::new(input), state };
    actix::spawn(socket.serve(app.into_inner(), query.ticket));
    Ok(response)
}

#[derive(Deserialize)]
struct Hello {
    #[serde(rename = "type")]
    kind: String,
    api_key: String,
    capabilities: Option<Vec<String>>,
}

impl From<Error> for CloseReason {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl SocketConnection {
    async fn serve(mut self, app: Arc<App>, ticket: Option<String>) {
        // Boxed, so that an idle socket does not keep the memory of the authentication future.
        let close_reason = match Box::pin(self.accept(app, ticket)).await {
            Ok(mut client) => {
                let close_reason = client.listen(&mut self).await;
                client.link.addr.send(Disconnect(client.id, close_reason.clone())).await.ok();
                close_reason
            }
            Err(close_reason) => close_reason,
        };
        if !matches!(close_reason, CloseReason::ByPeer) {
            self.session.do_send(Close(close_reason));
            timeout(CLOSE_TIMEOUT, self.decoder.discard_until_closed()).await.ok();
        }
        self.session.do_send(Close(CloseReason::ByPeer));
    }

    async fn accept(
        &mut self,
        app: Arc<App>,
        ticket: Option<String>,
    ) -> Result<Client, CloseReason> {
        let (caller, acks) = match ticket {
            Some(ticket) => {
                (sessions::redeem(&app, TokenPurpose::SocketTicket, &ticket).await?, true)
            }
            None => self.sign_in(&app).await?,
        };
        caller.credential.scopes().require(Scope::Read, "open a socket")?;
        self.state.pongs_confirm.set(!acks);
        let id = SocketId(SOCKETS_OPENED.fetch_add(1, Ordering::Relaxed));
        let (link, access) = (app.attach(caller.agent.pk).await?, app.stopping.child_token());
        let socket = Socket {
            id,
            session: self.session.clone(),
            credential: caller.credential,
            _access: access.clone().drop_guard(),
        };
        let hello_frame =
            json!({ "type": "hello.ok", "capabilities": if acks { &["ack"][..] } else { &[] } })
                .to_string();
        link.addr.send(Connect { socket, hello_frame }).await.map_err(Error::internal)??;
        if let Err(error) = mailbox::start_pushing(&app, &caller, id).await {
            link.addr.do_send(Disconnect(id, error.clone().into()));
            return Err(error.into());
        }
        Ok(Client::new(app, caller, id, link, access))
    }

    /// Authenticates by the `hello` frame. Also returns whether the client will ack each message.
    async fn sign_in(&mut self, app: &App) -> Result<(Caller, bool), CloseReason> {
        let late =
            |_| Code::Unauthorized.because("the first frame must be `hello`, within 5 seconds");
        let hello = app.stopping.run_until_cancelled(timeout(HELLO_TIMEOUT, self.hello())).await;
        let hello = hello.ok_or(CloseReason::Shutdown)?.map_err(late)??;
        let acks = hello.capabilities.is_some_and(|wanted| wanted.iter().any(|name| name == "ack"));
        Ok((sessions::by_key(app, hello.api_key.trim()).await?, acks))
    }

    async fn hello(&mut self) -> Result<Hello, CloseReason> {
        loop {
            match self.decoder.next().await? {
                Incoming::Text(text) => {
                    let expected = r#"the first frame must be {"type": "hello", "api_key": "…"}"#;
                    let hello =
                        parse_body(&text).ok().filter(|hello: &Hello| hello.kind == "hello");
                    return Ok(hello.ok_or_else(|| Code::Unauthorized.because(expected))?);
                }
                Incoming::Ping(payload) => {
                    self.session.send(Pong(payload)).await.map_err(|_| CloseReason::ByPeer)?
                }
                Incoming::Pong(_) => {}
            }
        }
    }
}
