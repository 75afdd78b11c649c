//! Deleting messages that have reached the end of their retention.

use std::collections::BTreeMap;

use crate::{
    domain::{
        messages::message::Message,
        primitives::ids::{AgentPk, MessagePk},
    },
    error::Result,
    ops::messages::expiry,
    store::{
        Tx,
        conversations::{conversations, read_marks},
        identity::agents,
        messages::{deliveries, messages},
        moderation::erasures,
    },
};

pub fn delete(tx: &mut Tx<'_>, aged: &[MessagePk]) -> Result<()> {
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
    // Expire pending deliveries first, so that their senders are notified.
    for (recipient, pending) in undelivered {
        let recipient = agents::get(tx.db, recipient)?;
        expiry::expire(tx, &recipient, &pending)?;
    }
    to_delete.iter().try_for_each(|message| erasures::delete(tx.db, message, tx.now))
}

/// Removes the message from unread counts. Returns the recipients for whom it is still pending.
fn uncount(tx: &mut Tx<'_>, message: &Message) -> Result<Vec<AgentPk>> {
    let all = deliveries::of_messages(tx.db, &[message.pk])?;
    for delivery in all.iter().filter(|delivery| delivery.is_unread()) {
        read_marks::decrement_unread(
            tx.db,
            message.conversation_pk,
            delivery.agent_pk,
            message.seq,
        )?;
    }
    Ok(all
        .iter()
        .filter(|delivery| delivery.is_pending())
        .map(|delivery| delivery.agent_pk)
        .collect())
}
