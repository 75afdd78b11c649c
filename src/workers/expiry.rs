//! Expires messages that have been pending too long, and notifies their senders.

use crate::{
    domain::{
        identity::agent::Agent,
        primitives::{ids::MessagePk, time::Timestamp},
    },
    error::Result,
    ops::messages::expiry,
    service::app::App,
    store::{
        Db,
        messages::{deliveries, mailboxes},
    },
};

/// Deliveries per transaction. Each may create a notice, and sends wait for the transaction.
const STEP: i64 = 200;

/// A failure in one mailbox does not stop the others from being processed.
pub async fn run(app: &App) -> Result<()> {
    let (cutoff, mut outcome) = (Timestamp::now().minus(app.config.delivery_ttl), Ok(()));
    for recipient in app.store.read(mailboxes::with_expirable_deliveries).await? {
        outcome = expire_mailbox(app, &recipient, cutoff).await.and(outcome);
    }
    outcome
}

async fn expire_mailbox(app: &App, recipient: &Agent, cutoff: Timestamp) -> Result<()> {
    loop {
        let (for_read, recipient) = (recipient.clone(), recipient.clone());
        let overdue = app.store.read(move |db| overdue(db, &for_read, cutoff)).await?;
        if overdue.is_empty() {
            return Ok(());
        }
        app.writer.run(move |tx| expiry::expire(tx, &recipient, &overdue)).await?;
    }
}

/// Returns the next messages to expire. Messages to a deleted identity expire immediately.
fn overdue(db: &mut Db, recipient: &Agent, cutoff: Timestamp) -> Result<Vec<MessagePk>> {
    let is_overdue = |(_, sent_at): &(_, Timestamp)| *sent_at < cutoff || recipient.is_deleted();
    if !deliveries::oldest_pending(db, recipient.pk, 1)?.iter().any(is_overdue) {
        return Ok(Vec::new());
    }
    let oldest = deliveries::oldest_pending(db, recipient.pk, STEP)?;
    Ok(oldest.into_iter().filter(is_overdue).map(|(message, _)| message).collect())
}
