//! A stub for the `nats` module in builds without that feature. Its type cannot be constructed.

#![allow(clippy::unused_async, reason = "the signatures are those of `nats`")]

use std::sync::Arc;

use tokio::sync::Notify;

pub enum NatsConnection {}

impl NatsConnection {
    pub fn start(_: &str, _: Arc<Notify>) -> anyhow::Result<Arc<Self>> {
        anyhow::bail!("this build has no NATS support; build it with `--features nats`")
    }

    pub fn is_connected(&self) -> bool {
        match *self {}
    }

    pub fn publish(&self, _: String, _: Vec<u8>) {
        match *self {}
    }

    pub async fn subscribe(&self, _: String, _: impl AsyncFn(&[u8], Option<String>)) {
        match *self {}
    }

    pub async fn request(&self, _: String, _: Vec<u8>) -> Option<Vec<u8>> {
        match *self {}
    }
}
