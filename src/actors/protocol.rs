//! The messages that pass between several actors. They are defined here, so that an actor can send
//! one without importing the actor that receives it.

use actix::Message;
use serde::{Deserialize, Serialize};
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use crate::{
    domain::{
        events::event::Event,
        identity::key::Credential,
        messages::{
            message::State,
            outgoing::Outgoing,
            sent::SendResult,
            stream::{Chunk, StreamEnd},
        },
        primitives::{
            ids::{AgentPk, MessageId},
            json::RawJson,
        },
    },
    error::Result,
};

/// One send, on its way from the registry through its conversation's actor to the writer.
#[derive(Message)]
#[rtype("()")]
pub struct SendJob {
    pub outgoing: Outgoing,
    /// Receives the result after the commit.
    pub reply: oneshot::Sender<Result<SendResult>>,
    /// The job's reserved space in the writer's queue.
    pub slot: OwnedSemaphorePermit,
}

/// The events that a transaction emitted.
#[derive(Message)]
#[rtype("()")]
pub struct Committed {
    pub events: Vec<Event>,
    /// The batch's slots in the writer's queue are released only once this message is handled, so
    /// the writer cannot run ahead of the registry without bound.
    pub _slots: oneshot::Receiver<Vec<OwnedSemaphorePermit>>,
}

/// An event to route that does not come from a transaction.
#[derive(Message)]
#[rtype("()")]
pub struct Publish(pub Event);

/// A request to the actor that owns a stream. `reply` is dropped if there is no such actor.
#[derive(Message)]
#[rtype("()")]
pub struct StreamCall {
    pub id: MessageId,
    pub request: StreamRequest,
    pub reply: oneshot::Sender<Result<StreamResponse>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum StreamRequest {
    Append {
        sender: AgentPk,
        credential: Box<Credential>,
        chunk: Chunk,
    },
    Complete {
        sender: AgentPk,
        credential: Box<Credential>,
        ending: StreamEnd,
    },
    /// Reads the text so far. The caller must have checked that the reader may see it.
    Peek,
}

#[derive(Serialize, Deserialize)]
pub enum StreamResponse {
    /// `text` is empty except in the response to `Peek`.
    Open {
        next_index: u32,
        text: String,
    },
    Ended {
        state: State,
        message: RawJson,
    },
}
