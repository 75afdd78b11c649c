//! Counts daily usage and quota usage, and charges prepaid accounts for WebSocket time.

use std::time::Duration;

use crate::{
    error::Result,
    ops::metering::charging,
    service::app::App,
    store::{
        Tx,
        metering::{meters, usage},
    },
};

pub const COUNT_INTERVAL: Duration = Duration::from_secs(1);
/// An open WebSocket costs one centicredit about every seven seconds.
pub const SOCKET_INTERVAL: Duration = Duration::from_secs(5);

pub async fn count_usage(app: &App) -> Result<()> {
    let watermark = app.store.high_watermark().await?;
    while let Some(batch) = app.store.read(move |db| usage::count(db, watermark)).await? {
        app.writer.run(move |tx| usage::add(tx.db, &batch)).await?;
    }
    app.owners_over_quota.refresh(&app.store).await
}

pub async fn charge_sockets(app: &App) -> Result<()> {
    let time = app.socket_time.take();
    let accounts: Vec<_> = time.keys().copied().collect();
    let prepaid = app.store.read(move |db| meters::prepaid_among(db, &accounts)).await?;
    if prepaid.is_empty() {
        return Ok(());
    }
    let charge = move |tx: &mut Tx<'_>| charging::charge_socket_time(tx, &prepaid, &time);
    app.writer.run(charge).await
}
