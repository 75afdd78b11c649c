//! Recording an attempt to call a webhook, and when to try again.

use crate::{
    domain::{
        primitives::json::RawJson,
        webhooks::webhook::{self, Attempt, WebhookCall},
    },
    error::Result,
    store::{Tx, webhooks::webhooks},
};

/// Only this many of a call's latest attempts are kept, since manual retries are unlimited.
const ATTEMPTS_KEPT: usize = 30;

pub fn record(tx: &mut Tx<'_>, call: &WebhookCall, attempt: &Attempt) -> Result<()> {
    if tx.settings.node.is_some() {
        webhooks::release(tx.db, call.webhook_id)?;
    }
    let mut attempts = call.attempts()?;
    attempts.push(attempt.clone());
    let pause = webhook::retry_delay(attempts.len()).filter(|_| !attempt.is_success());
    webhooks::reschedule(tx.db, call.webhook_id, call.id, pause.map(|pause| tx.now.plus(pause)))?;
    webhooks::set_attempts(
        tx.db,
        call.id,
        &RawJson::of(&&attempts[attempts.len().saturating_sub(ATTEMPTS_KEPT)..]),
    )
}
