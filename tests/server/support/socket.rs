//! A WebSocket client.

use futures_util::{SinkExt, StreamExt};
use tokio::{net::TcpStream, time::timeout};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, tungstenite::Message};

use super::{TEST_TIMEOUT, User, Value, json};

pub struct Socket(pub WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Socket {
    pub async fn open(url: &str, query: &str) -> Self {
        let address = format!("{}/v1/ws{query}", url.replace("http", "ws"));
        Self(tokio_tungstenite::connect_async_with_config(address, None, true).await.unwrap().0)
    }

    pub async fn sign_in(user: &User, capabilities: &[&str]) -> Self {
        let mut socket = Self::open(&user.url, "").await;
        socket
            .send_json(
                json!({ "type": "hello", "api_key": user.key(), "capabilities": capabilities }),
            )
            .await;
        assert_eq!(
            socket.frame().await,
            json!({ "type": "hello.ok", "capabilities": capabilities })
        );
        socket
    }

    pub async fn send_json(&mut self, frame: Value) {
        self.0.send(Message::text(frame.to_string())).await.unwrap();
    }

    pub async fn ack(&mut self, message: &Value) {
        self.send_json(json!({ "type": "ack", "message_id": message["id"] })).await;
    }

    /// The next frame, or the close code (1006 if the connection dropped).
    pub async fn next(&mut self) -> Result<Value, u16> {
        loop {
            match timeout(TEST_TIMEOUT, self.0.next()).await.expect("no frame came") {
                Some(Ok(Message::Text(text))) => return Ok(serde_json::from_str(&text).unwrap()),
                Some(Ok(Message::Close(Some(frame)))) => return Err(frame.code.into()),
                Some(Ok(_)) => {}
                Some(Err(_)) | None => return Err(1006),
            }
        }
    }

    pub async fn frame(&mut self) -> Value {
        self.next().await.expect("the socket closed")
    }

    /// The payload of the next frame of this type.
    pub async fn until(&mut self, kind: &str) -> Value {
        loop {
            let mut frame = self.frame().await;
            if frame["type"] == kind {
                return frame["payload"].take();
            }
        }
    }

    pub async fn messages(&mut self, count: usize) -> Value {
        let mut messages = Vec::new();
        while messages.len() < count {
            messages.push(self.until("message.new").await);
        }
        messages.into()
    }

    /// Returns all queued frames except presence updates. Earlier acks are stored when it returns.
    pub async fn flush(&mut self) -> Value {
        // Force an empty commit, so that frames from earlier commits are queued before the pong.
        let nowhere = format!("conv_{:032}", 0);
        self.send_json(json!({ "type": "typing.stop", "id": "flush", "payload": { "conversation_id": nowhere } })).await;
        self.send_json(json!({ "type": "ping" })).await;
        let mut frames = Vec::new();
        loop {
            match self.frame().await {
                pong if pong["type"] == "pong" => return frames.into(),
                other if other["type"] == "presence.update" || other["id"] == "flush" => {}
                frame => frames.push(frame),
            }
        }
    }

    /// Returns the remaining frames except presence updates, and the close code.
    pub async fn until_closed(&mut self) -> (Value, u16) {
        let mut frames = Vec::new();
        loop {
            match self.next().await {
                Ok(frame) if frame["type"] == "presence.update" => {}
                Ok(frame) => frames.push(frame),
                Err(code) => return (frames.into(), code),
            }
        }
    }

    pub async fn close(mut self) {
        self.0.close(None).await.unwrap();
        self.until_closed().await;
    }
}
