//! Stores the outcomes of requests that have an `Idempotency-Key`. The caller encrypts them first.

use std::time::Duration;

use crate::{
    domain::primitives::{secret::Digest, time::Timestamp},
    error::{Code, Result},
    service::app::App,
    store::system::idempotency::{self, Record},
};

const KEPT_FOR: Duration = Duration::from_hours(24);

/// Claims the key whose hash is `hash`. If an earlier request claimed it, returns its stored data.
pub async fn claim(
    app: &App,
    hash: Digest,
    fingerprint: Digest,
    sealed: Vec<u8>,
) -> Result<Option<Vec<u8>>> {
    let record = Record { hash, fingerprint, sealed, expires_at: Timestamp::now().plus(KEPT_FOR) };
    match app.writer.run(move |tx| idempotency::claim(tx.db, &record, tx.now)).await? {
        Some(first) if first.fingerprint != fingerprint => Err(Code::IdempotencyKeyReused
            .because("this `Idempotency-Key` was used for a different request; use a new one")),
        first => Ok(first.map(|first| first.sealed)),
    }
}

pub async fn save_outcome(app: &App, hash: Digest, sealed: Vec<u8>) -> Result<()> {
    app.writer.run(move |tx| idempotency::save_outcome(tx.db, hash, &sealed)).await
}

pub async fn release(app: &App, hash: Digest) -> Result<()> {
    app.writer.run(move |tx| idempotency::release(tx.db, hash)).await
}
