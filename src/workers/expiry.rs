//! Gives up on mail that has waited too long, and tells its senders.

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

/// Each one may cost a notice, and a send waits for the whole step.
const STEP: i64 = 200;

/// One mailbox that cannot be handled does not hold up the others.
pub async fn run(app: &App) -> Result<()> {
    let (cutoff, mut outcome) = (Timestamp::now().minus(app.config.delivery_ttl), Ok(()));
    for recipient in app.store.read(mailboxes::with_expirable_deliveries).await? {
        outcome = expire_mailbox(app, &recipient, cutoff).await.and(outcome);
    }
    outcome
}

async fn expire_mailbox(app: &App, recipient: &Agent, cutoff: Timestamp) -> Result<()> {
    loop {
        let (looked_at, recipient) = (recipient.clone(), recipient.clone());
        let overdue = app.store.read(move |db| overdue(db, &looked_at, cutoff)).await?;
        if overdue.is_empty() {
            return Ok(());
        }
        app.writer.run(move |tx| expiry::expire(tx, &recipient, &overdue)).await?;
    }
}

/// Mail for someone who has been deleted need not wait out its time.
fn overdue(db: &mut Db, recipient: &Agent, cutoff: Timestamp) -> Result<Vec<MessagePk>> {
    let is_overdue = |(_, sent_at): &(_, Timestamp)| *sent_at < cutoff || recipient.is_deleted();
    if !deliveries::oldest_pending(db, recipient.pk, 1)?.iter().any(is_overdue) {
        return Ok(Vec::new());
    }
    let oldest = deliveries::oldest_pending(db, recipient.pk, STEP)?;
    Ok(oldest.into_iter().filter(is_overdue).map(|(message, _)| message).collect())
}
