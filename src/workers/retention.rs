//! Deletes messages that are older than `--retention`.

use std::{collections::BTreeMap, time::Duration};

use crate::{
    domain::{
        messages::message::Message,
        primitives::{
            ids::{AgentPk, MessagePk},
            time::Timestamp,
        },
    },
    error::Result,
    service::App,
    store::{
        Tx,
        conversations::{conversations, read_marks},
        identity::agents,
        messages::{deliveries, messages},
        moderation::erasures,
        webhooks::webhooks,
    },
    workers::expiry,
};

/// A send waits for the whole step.
const STEP: i64 = 100;

pub async fn run(app: &App, retention: Duration) -> Result<()> {
    let cutoff = Timestamp::now().minus(retention);
    loop {
        let oldest = app.store.read(|db| erasures::oldest(db, STEP)).await?;
        let aged: Vec<MessagePk> =
            oldest.into_iter().filter(|(_, at)| *at < cutoff).map(|(pk, _)| pk).collect();
        if aged.is_empty() {
            // A webhook call holds a copy of its message.
            let copies = move |tx: &mut Tx<'_>| {
                erasures::delete_unsent(tx.db, cutoff).and_then(|()| webhooks::sweep(tx.db, cutoff))
            };
            return app.writer.run(copies).await;
        }
        app.writer.run(move |tx| delete(tx, &aged)).await?;
    }
}

fn delete(tx: &mut Tx<'_>, aged: &[MessagePk]) -> Result<()> {
    let conversations: Vec<_> =
        messages::locate_pks(tx.db, aged)?.iter().map(|message| message.conversation_pk).collect();
    conversations::lock_heads(tx.db, conversations)?;
    let on_legal_hold = erasures::under_legal_hold(tx.db)?;
    let mut to_delete = messages::get_many(tx.db, aged)?;
    to_delete.retain(|message| !on_legal_hold.contains(&message.conversation_pk));
    let mut undelivered: BTreeMap<AgentPk, Vec<MessagePk>> = BTreeMap::new();
    for message in &to_delete {
        for recipient in uncount(tx, message)? {
            undelivered.entry(recipient).or_default().push(message.pk);
        }
    }
    // Nothing is dropped silently: mail that never arrived expires first.
    for (recipient, pending) in undelivered {
        let recipient = agents::get(tx.db, recipient)?;
        expiry::expire(tx, &recipient, &pending)?;
    }
    to_delete.iter().try_for_each(|message| erasures::delete(tx, message))
}

/// Takes the message out of the unread counts. Returns those for whom it is still pending.
fn uncount(tx: &mut Tx<'_>, message: &Message) -> Result<Vec<AgentPk>> {
    let all = deliveries::of_messages(tx.db, &[message.pk])?;
    for delivery in all.iter().filter(|delivery| delivery.is_unread()) {
        read_marks::uncount(tx.db, message.conversation_pk, delivery.agent_pk, message.seq)?;
    }
    Ok(all
        .iter()
        .filter(|delivery| delivery.is_pending())
        .map(|delivery| delivery.agent_pk)
        .collect())
}
