//! Deletes expired rows, and the files of unused uploads.

use crate::{
    error::Result,
    ops::system::cleanup,
    service::app::App,
    store::{Tx, files::uploads, webhooks::webhooks},
};

const CALLS_PER_WEBHOOK: i64 = 10_000;

pub async fn run(app: &App) -> Result<()> {
    app.rate.forget_idle();
    let upload_ttl = app.config.upload_ttl;
    let overfull = app.store.read(|db| webhooks::overfull(db, CALLS_PER_WEBHOOK)).await?;
    let sweep = move |tx: &mut Tx<'_>| cleanup::sweep(tx, &overfull, upload_ttl);
    let to_delete = app.writer.run(sweep).await?;
    if to_delete.is_empty() {
        return Ok(());
    }
    for &id in &to_delete {
        app.blobs.delete_attachment(id).await?;
    }
    app.writer.run(move |tx| uploads::delete(tx.db, &to_delete)).await
}
