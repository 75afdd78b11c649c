//! Decodes a socket's bytes into whole WebSocket messages. Reads more input only on demand.

use actix_http::ws::{Codec, Frame, Item, ProtocolError};
use actix_web::{error::PayloadError, web::Payload};
use bytes::{Bytes, BytesMut};
use futures_util::{Stream, StreamExt};
use tokio_util::codec::Decoder as _;

use crate::{actors::agent::session::CloseReason, domain::primitives::json::MAX_BYTES};

const MAX_HEADER_BYTES: usize = 14;

pub enum Incoming {
    /// A binary message is read as text too.
    Text(Bytes),
    Ping(Bytes),
    Pong(Bytes),
}

pub struct Decoder<Input = Payload> {
    input: Input,
    codec: Codec,
    buffer: BytesMut,
    fragments: BytesMut,
}

impl<Input: Stream<Item = Result<Bytes, PayloadError>> + Unpin> Decoder<Input> {
    pub fn new(input: Input) -> Self {
        Self {
            input,
            codec: Codec::new().max_size(MAX_BYTES),
            buffer: BytesMut::new(),
            fragments: BytesMut::new(),
        }
    }

    /// Returns the next complete message in the buffer, without reading more input.
    pub fn buffered(&mut self) -> Result<Option<Incoming>, CloseReason> {
        loop {
            let frame = match self.codec.decode(&mut self.buffer) {
                Ok(Some(frame)) => frame,
                // The codec would buffer a whole oversized frame before reporting an error.
                Ok(None) if self.buffer.len() <= MAX_BYTES + MAX_HEADER_BYTES => return Ok(None),
                Ok(None) | Err(ProtocolError::Overflow) => return Err(CloseReason::TooLarge),
                Err(_) => return Err(CloseReason::Malformed),
            };
            return Ok(Some(match frame {
                Frame::Text(text) | Frame::Binary(text) => Incoming::Text(text),
                Frame::Ping(payload) => Incoming::Ping(payload),
                Frame::Pong(payload) => Incoming::Pong(payload),
                Frame::Close(_) => return Err(CloseReason::ByPeer),
                Frame::Continuation(Item::Last(part)) => {
                    self.join(&part)?;
                    Incoming::Text(std::mem::take(&mut self.fragments).freeze())
                }
                Frame::Continuation(
                    Item::FirstText(part) | Item::FirstBinary(part) | Item::Continue(part),
                ) => {
                    self.join(&part)?;
                    continue;
                }
            }));
        }
    }

    fn join(&mut self, part: &[u8]) -> Result<(), CloseReason> {
        if self.fragments.len() + part.len() > MAX_BYTES {
            return Err(CloseReason::TooLarge);
        }
        self.fragments.extend_from_slice(part);
        Ok(())
    }

    pub async fn fill(&mut self) -> Result<(), CloseReason> {
        if self.buffer.is_empty() {
            self.buffer = BytesMut::new();
        }
        let chunk = self.input.next().await.and_then(Result::ok).ok_or(CloseReason::ByPeer)?;
        self.buffer.extend_from_slice(&chunk);
        Ok(())
    }

    pub async fn next(&mut self) -> Result<Incoming, CloseReason> {
        loop {
            match self.buffered()? {
                Some(incoming) => return Ok(incoming),
                None => self.fill().await?,
            }
        }
    }

    pub async fn discard_until_closed(&mut self) {
        loop {
            match self.next().await {
                Ok(_) => {}
                Err(CloseReason::ByPeer) => return,
                Err(_) => break,
            }
        }
        self.buffer = BytesMut::new();
        while let Some(Ok(_)) = self.input.next().await {}
    }
}
