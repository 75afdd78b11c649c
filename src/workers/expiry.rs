//! Gives up on mail that has waited too long, and tells its senders.

use std::collections::BTreeMap;

use crate::{
    domain::{
        identity::agent::Agent,
        messages::{delivery::Delivery, notice::Notice, outgoing::Target},
        primitives::{ids::MessagePk, time::Timestamp},
    },
    error::Result,
    ops::messages::send,
    service::App,
    store::{
        Db, Tx,
        identity::agents,
        messages::{deliveries, mailboxes, messages},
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
        app.writer.run(move |tx| expire(tx, &recipient, &overdue)).await?;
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

pub(super) fn expire(tx: &mut Tx<'_>, recipient: &Agent, overdue: &[MessagePk]) -> Result<()> {
    let keys: Vec<_> = overdue.iter().map(|message| (*message, recipient.pk)).collect();
    let expired: Vec<_> =
        deliveries::update(tx, &keys, Delivery::expire)?.iter().map(|was| was.message_pk).collect();
    let mut by_sender: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut expired = messages::locate_pks(tx.db, &expired)?;
    expired.sort_by_key(|message| message.pk);
    for message in expired {
        let notice =
            Notice::DeliveryFailed { message_id: message.id, recipient: &recipient.handle };
        by_sender.entry(message.sender_pk).or_default().push(notice);
    }
    for (sender, notices) in by_sender {
        let sender = agents::get(tx.db, sender)?;
        // The notice would name one of the staff to a customer.
        if !sender.is_system() && !sender.is_deleted() && sender.sees_staff() {
            send::notice(tx, Target::Agent(&sender), &notices)?;
        }
    }
    Ok(())
}
