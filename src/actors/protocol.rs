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

/// What a transaction announced.
#[derive(Message)]
#[rtype("()")]
pub struct Committed {
    pub events: Vec<Event>,
    /// The batch's places in the writer's queue stay taken until this is handled, so the writer
    /// cannot run ahead of the registry without bound.
    pub _slots: oneshot::Receiver<Vec<OwnedSemaphorePermit>>,
}

/// Something that happened without a commit.
#[derive(Message)]
#[rtype("()")]
pub struct Publish(pub Event);

/// `reply` is dropped if no actor holds the stream.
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
    /// The caller has checked who may see it.
    Peek,
}

#[derive(Serialize, Deserialize)]
pub enum StreamResponse {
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
