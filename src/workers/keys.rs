//! Revokes expired keys, and saves when each key was last used.

use std::time::Duration;

use crate::{
    domain::primitives::time::Timestamp,
    error::Result,
    ops::identity::key_changes,
    service::app::App,
    store::{Tx, identity::keys},
};

/// An expired key is rejected immediately. This only bounds how long its WebSockets stay open.
pub const EXPIRY_INTERVAL: Duration = Duration::from_millis(500);
pub const USE_INTERVAL: Duration = Duration::from_secs(30);
const EXPIRED_PER_STEP: i64 = 100;
const USES_PER_STEP: usize = 200;

pub async fn expire(app: &App) -> Result<()> {
    let expired =
        app.store.read(|db| keys::expired(db, Timestamp::now(), EXPIRED_PER_STEP)).await?;
    if expired.is_empty() {
        return Ok(());
    }
    app.writer.run(move |tx| expired.iter().try_for_each(|key| key_changes::revoke(tx, key))).await
}

pub async fn save_use(app: &App) -> Result<()> {
    for uses in app.key_use.unsaved().chunks(USES_PER_STEP) {
        let rows = uses.to_vec();
        let save = move |tx: &mut Tx<'_>| {
            rows.iter().try_for_each(|(hash, time)| keys::record_use(tx.db, *hash, *time))
        };
        app.writer.run(save).await?;
        app.key_use.mark_saved(uses);
    }
    Ok(())
}
