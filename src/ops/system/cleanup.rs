//! Deleting rows that have expired.

use std::time::Duration;

use crate::{
    domain::primitives::ids::{CallId, UploadId, WebhookId},
    error::Result,
    ops::identity::codes::ALLOWANCE_WINDOW,
    store::{
        Tx,
        contacts::mutes,
        files::uploads,
        identity::{email_codes, tokens},
        moderation::erasures,
        runs::{runs, waits},
        system::{idempotency, nodes, warnings},
        webhooks::webhooks,
    },
};

const UPLOADS_PER_ROUND: i64 = 1000;

const CALLS_KEPT_FOR: Duration = Duration::from_hours(7 * 24);

const RUNS_KEPT_FOR: Duration = Duration::from_hours(30 * 24);

/// `overfull` names webhooks with too many calls. Returns the uploads whose files can be deleted.
pub fn sweep(
    tx: &mut Tx<'_>,
    overfull: &[(WebhookId, CallId)],
    upload_ttl: Duration,
) -> Result<Vec<UploadId>> {
    for (webhook, through) in overfull {
        webhooks::trim(tx.db, *webhook, *through)?;
    }
    webhooks::sweep(tx.db, tx.now.minus(CALLS_KEPT_FOR))?;
    runs::sweep(tx.db, tx.now.minus(RUNS_KEPT_FOR))?;
    waits::sweep(tx.db, tx.now.minus(RUNS_KEPT_FOR))?;
    warnings::sweep(tx.db, tx.now.minus(RUNS_KEPT_FOR))?;
    erasures::sweep(tx.db, tx.now.minus(CALLS_KEPT_FOR))?;
    nodes::sweep(tx.db, tx.now.minus(Duration::from_hours(24)))?;
    tokens::sweep(tx.db, tx.now)?;
    idempotency::sweep(tx.db, tx.now)?;
    mutes::sweep(tx.db, tx.now)?;
    email_codes::sweep(tx.db, tx.now.minus(ALLOWANCE_WINDOW))?;
    uploads::mark_for_deletion(tx.db, tx.now.minus(upload_ttl), UPLOADS_PER_ROUND)
}
