//! Clears away what has had its time.

use std::time::Duration;

use crate::{
    error::Result,
    service::{App, identity::sign_up::ALLOWANCE_WINDOW},
    store::{
        Tx,
        contacts::mutes,
        files::uploads,
        identity::{email_codes, tokens},
        moderation::erasures,
        runs::runs,
        system::{idempotency, nodes, warnings},
        webhooks::webhooks,
    },
};

const UPLOADS_PER_ROUND: i64 = 1000;
const CALLS_PER_WEBHOOK: i64 = 10_000;
const CALLS_KEPT_FOR: Duration = Duration::from_hours(7 * 24);
const RUNS_KEPT_FOR: Duration = Duration::from_hours(30 * 24);

pub async fn run(app: &App) -> Result<()> {
    app.rate.forget_idle();
    let upload_ttl = app.config.upload_ttl;
    let overfull = app.store.read(|db| webhooks::overfull(db, CALLS_PER_WEBHOOK)).await?;
    let sweep = move |tx: &mut Tx<'_>| {
        for (webhook, through) in &overfull {
            webhooks::trim(tx.db, *webhook, *through)?;
        }
        webhooks::sweep(tx.db, tx.now.minus(CALLS_KEPT_FOR))?;
        runs::sweep(tx.db, tx.now.minus(RUNS_KEPT_FOR))?;
        warnings::sweep(tx.db, tx.now.minus(RUNS_KEPT_FOR))?;
        erasures::sweep(tx.db, tx.now.minus(CALLS_KEPT_FOR))?;
        nodes::sweep(tx.db, tx.now.minus(Duration::from_hours(24)))?;
        tokens::sweep(tx.db, tx.now)?;
        idempotency::sweep(tx.db, tx.now)?;
        mutes::sweep(tx.db, tx.now)?;
        email_codes::sweep(tx.db, tx.now.minus(ALLOWANCE_WINDOW))?;
        uploads::mark_for_deletion(tx.db, tx.now.minus(upload_ttl), UPLOADS_PER_ROUND)
    };
    let to_delete = app.writer.run(sweep).await?;
    if to_delete.is_empty() {
        return Ok(());
    }
    for &id in &to_delete {
        app.blobs.delete_attachment(id).await?;
    }
    app.writer.run(move |tx| uploads::delete(tx.db, &to_delete)).await
}
