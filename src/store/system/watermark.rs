//! The message primary key up to which a background worker can read without missing a message.

use std::time::Duration;

use crate::{
    domain::primitives::ids::MessagePk,
    error::Result,
    store::{
        db::{backend, pool::Store},
        messages::messages,
    },
};

impl Store {
    /// Returns a primary key at or below which no further message will be committed.
    pub async fn high_watermark(&self) -> Result<MessagePk> {
        let last = self.read(messages::last_pk).await?;
        if self.settings.node.is_none() {
            return Ok(last);
        }
        // Another node may have an uncommitted lower key, so wait for older transactions to end.
        let mark = self
            .read(
                |db| Ok(backend::lines(db, "SELECT pg_current_xact_id()::text AS line")?.concat()),
            )
            .await?;
        let is_past = format!("pg_snapshot_xmin(pg_current_snapshot()) > '{mark}'::xid8");
        loop {
            let is_past = is_past.clone();
            if self.read(move |db| Ok(db.query_bool(&is_past)?)).await? {
                return Ok(last);
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }
}
