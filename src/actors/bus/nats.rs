//! The connection to NATS. This is the only file that uses async-nats.

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use async_nats::{Client, ConnectOptions, Event, ServerAddr, connection::State};
use futures_util::StreamExt;
use percent_encoding::percent_decode_str;
use tokio::sync::{Notify, SetOnce, mpsc};

/// The capacity of the outgoing queue. When it is full, bus messages are dropped.
const QUEUED_MESSAGES: usize = 32 * 1024;
const MESSAGES_PER_SUBSCRIPTION: usize = 4096;

pub struct NatsConnection {
    client: SetOnce<Client>,
    queue: mpsc::Sender<(String, Vec<u8>)>,
}

impl NatsConnection {
    pub fn start(url: &str, reconnected: Arc<Notify>) -> anyhow::Result<Arc<Self>> {
        let servers: Vec<ServerAddr> = url
            .split(',')
            .map(|url| url.trim().parse())
            .collect::<Result<_, _>>()
            .context("--nats-url must read like nats://host:4222")?;
        let options = credentials(&servers[0])
            .name("postroom")
            .no_echo()
            .retry_on_initial_connect()
            .ping_interval(Duration::from_secs(5))
            .reconnect_delay_callback(|attempts| {
                Duration::from_millis(100 * attempts.min(10) as u64)
            })
            .subscription_capacity(MESSAGES_PER_SUBSCRIPTION)
            .event_callback(move |event| {
                match event {
                    Event::Connected => reconnected.notify_one(),
                    Event::ClientError(_) => log::debug!("NATS: {event}"),
                    _ => log::warn!("NATS: {event}"),
                }
                std::future::ready(())
            });
        let (queue, mut queued) = mpsc::channel(QUEUED_MESSAGES);
        let nats = Arc::new(Self { client: SetOnce::new(), queue });
        let shared = nats.clone();
        actix::spawn(async move {
            let client = match options.connect(servers).await {
                Ok(client) => client,
                Err(error) => return log::error!("cannot use NATS: {error}"),
            };
            shared.client.set(client.clone()).ok();
            while let Some((subject, payload)) = queued.recv().await {
                if let Err(error) = client.publish(subject, payload.into()).await {
                    log::warn!("a message to the other nodes is lost: {error}");
                }
            }
        });
        Ok(nats)
    }

    fn connected(&self) -> Option<&Client> {
        self.client.get().filter(|client| client.connection_state() == State::Connected)
    }

    pub fn is_connected(&self) -> bool {
        self.connected().is_some()
    }

    /// Drops the message if disconnected: it would be stale later, and the data is in the database.
    pub fn publish(&self, subject: String, payload: Vec<u8>) {
        if self.is_connected() {
            self.queue.try_send((subject, payload)).ok();
        }
    }

    pub async fn subscribe(
        &self,
        subject: String,
        on_message: impl AsyncFn(&[u8], Option<String>),
    ) {
        let Ok(mut messages) = self.client.wait().await.subscribe(subject).await else { return };
        while let Some(message) = messages.next().await {
            on_message(&message.payload, message.reply.map(|subject| subject.to_string())).await;
        }
    }

    pub async fn request(&self, subject: String, payload: Vec<u8>) -> Option<Vec<u8>> {
        Some(self.connected()?.request(subject, payload.into()).await.ok()?.payload.into())
    }
}

/// Extracts the credentials from the server's URL, which async-nats does not do itself.
fn credentials(server: &ServerAddr) -> ConnectOptions {
    let decoded = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
    match (server.username().map(decoded), server.password().map(decoded)) {
        (Some(user), Some(password)) => ConnectOptions::with_user_and_password(user, password),
        (Some(token), None) => ConnectOptions::with_token(token),
        _ => ConnectOptions::new(),
    }
}
