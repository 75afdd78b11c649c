//! Notifications between nodes. Any of them may be lost: they only save a node from waiting for its
//! next poll of the database.

#[cfg(feature = "nats")]
mod nats;
#[cfg(not(feature = "nats"))]
#[path = "nats_stub.rs"]
mod nats;

use std::{sync::Arc, time::Duration};

use actix::Message;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tokio::sync::Notify;
use tokio_util::sync::{CancellationToken, DropGuard};

use self::nats::NatsConnection;
use crate::{
    actors::protocol::{StreamRequest, StreamResponse},
    domain::{
        messages::stream::Delta,
        primitives::ids::{AgentPk, ConversationPk, MessageId},
    },
    error::{Error, Result},
};

const RESPONSE_TIMEOUT: Duration = Duration::from_secs(10);

/// A bus message for the nodes on which an agent has a socket or a long poll.
#[derive(Serialize, Deserialize)]
pub enum ForAgent {
    Frame { text: String, about: Option<ConversationPk>, position: Option<i64> },
    Delta(ConversationPk, Delta),
    MailboxAt(i64),
    Withdrawn(ConversationPk),
    Wake,
}

/// A bus message for the node whose conversation actor owns a stream.
#[derive(Serialize, Deserialize)]
pub enum ForStream {
    Call(StreamRequest),
    Closed,
}

#[derive(Serialize, Deserialize)]
pub enum ForAll {
    /// A revocation was added to the database.
    Revoked,
    ConversationsChanged(AgentPk),
}

/// A bus message, as the registry receives it.
#[derive(Message)]
#[rtype("()")]
pub enum FromOtherNode {
    Agent(AgentPk, ForAgent),
    All(ForAll),
    StreamClosed(MessageId),
}

/// Maps a type of bus message to the NATS subject on which it is published.
pub trait BusMessage: Serialize + DeserializeOwned + 'static {
    type About;
    fn subject(about: Self::About) -> String;
}

impl BusMessage for ForAgent {
    type About = AgentPk;
    fn subject(agent: AgentPk) -> String {
        format!("agent.{}", agent.0)
    }
}

impl BusMessage for ForStream {
    type About = MessageId;
    fn subject(id: MessageId) -> String {
        format!("stream.{id}")
    }
}

impl BusMessage for ForAll {
    type About = ();
    fn subject((): ()) -> String {
        "all".to_owned()
    }
}

/// Unsubscribes when dropped.
pub struct Subscription {
    _guard: DropGuard,
}

#[derive(Clone)]
pub struct Bus {
    nats: Arc<NatsConnection>,
    /// The subject prefix, which separates installations that share a NATS server.
    prefix: Arc<str>,
    /// Notified when another node has published a revocation.
    pub revoked: Arc<Notify>,
    /// Notified on each connection to NATS, since bus messages may have been missed.
    pub reconnected: Arc<Notify>,
}

impl Bus {
    /// Connects in the background, and reconnects automatically.
    pub fn start(url: &str, installation: &str) -> anyhow::Result<Self> {
        let reconnected = Arc::new(Notify::new());
        let nats = NatsConnection::start(url, reconnected.clone())?;
        Ok(Self {
            nats,
            prefix: format!("postroom.{installation}.").into(),
            revoked: Arc::default(),
            reconnected,
        })
    }

    pub fn is_connected(&self) -> bool {
        self.nats.is_connected()
    }

    fn subject<N: BusMessage>(&self, about: N::About) -> String {
        format!("{}{}", self.prefix, N::subject(about))
    }

    pub fn publish<N: BusMessage>(&self, about: N::About, message: &N) {
        self.nats
            .publish(self.subject::<N>(about), serde_json::to_vec(message).unwrap_or_default());
    }

    /// Calls `on_message` for each bus message from another node, in order, with a [`Responder`].
    pub fn subscribe<N: BusMessage>(
        &self,
        about: N::About,
        on_message: impl AsyncFn(N, Responder) + 'static,
    ) -> Subscription {
        let (nats, subject, ended) =
            (self.nats.clone(), self.subject::<N>(about), CancellationToken::new());
        let guard = ended.clone().drop_guard();
        actix::spawn(ended.run_until_cancelled_owned(async move {
            let on_message =
                async |payload: &[u8], to: Option<String>| match serde_json::from_slice(payload) {
                    Ok(message) => on_message(message, Responder { nats: nats.clone(), to }).await,
                    Err(error) => {
                        log::warn!("a message from another node is not understood: {error}")
                    }
                };
            nats.subscribe(subject, on_message).await;
        }));
        Subscription { _guard: guard }
    }

    /// Forwards a request to the node that owns the stream. Returns `None` if no node serves it.
    pub async fn call_stream(
        &self,
        id: MessageId,
        request: StreamRequest,
    ) -> Result<Option<StreamResponse>> {
        let call = serde_json::to_vec(&ForStream::Call(request))?;
        // Retry, because a client can get the stream's 202 before the owning node has subscribed.
        for _ in (0..5).take_while(|_| self.is_connected()) {
            let sending = self.nats.request(self.subject::<ForStream>(id), call.clone());
            match tokio::time::timeout(RESPONSE_TIMEOUT, sending).await {
                Ok(Some(response)) => {
                    return serde_json::from_slice::<Option<Result<StreamResponse, Error>>>(
                        &response,
                    )?
                    .transpose();
                }
                Ok(None) => tokio::time::sleep(Duration::from_millis(20)).await,
                Err(_) => break,
            }
        }
        Ok(None)
    }
}

pub struct Responder {
    nats: Arc<NatsConnection>,
    to: Option<String>,
}

impl Responder {
    pub fn send(self, response: Option<&Result<StreamResponse>>) {
        if let Some(subject) = self.to {
            self.nats.publish(subject, serde_json::to_vec(&response).unwrap_or_default());
        }
    }
}
