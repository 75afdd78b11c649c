//! Deletes messages that are older than `--retention`.

use std::time::Duration;

use crate::{
    domain::primitives::{ids::MessagePk, time::Timestamp},
    error::Result,
    ops::moderation::retention,
    service::app::App,
    store::{Tx, moderation::erasures, webhooks::webhooks},
};

/// Messages per transaction. Kept small, because sends wait for the transaction.
const STEP: i64 = 100;

pub async fn run(app: &App, retention: Duration) -> Result<()> {
    let cutoff = Timestamp::now().minus(retention);
    loop {
        let oldest = app.store.read(|db| erasures::oldest(db, STEP)).await?;
        let aged: Vec<MessagePk> =
            oldest.into_iter().filter(|(_, at)| *at < cutoff).map(|(pk, _)| pk).collect();
        if aged.is_empty() {
            // Webhook calls contain copies of messages, so old calls are deleted too.
            let cleanup = move |tx: &mut Tx<'_>| {
                erasures::delete_unsent(tx.db, cutoff).and_then(|()| webhooks::sweep(tx.db, cutoff))
            };
            return app.writer.run(cleanup).await;
        }
        app.writer.run(move |tx| retention::delete(tx, &aged)).await?;
    }
}
