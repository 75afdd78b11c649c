//! Expiring deliveries that were never confirmed, and telling their senders.

use std::collections::BTreeMap;

use crate::{
    domain::{
        identity::agent::Agent,
        messages::{delivery::Delivery, notice::Notice, outgoing::Target},
        primitives::ids::MessagePk,
    },
    error::Result,
    ops::messages::{delivery, notices},
    store::{Tx, identity::agents, messages::messages},
};

pub fn expire(tx: &mut Tx<'_>, recipient: &Agent, overdue: &[MessagePk]) -> Result<()> {
    let keys: Vec<_> = overdue.iter().map(|message| (*message, recipient.pk)).collect();
    let expired: Vec<_> =
        delivery::update(tx, &keys, Delivery::expire)?.iter().map(|old| old.message_pk).collect();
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
        // Skip customers: the notice would reveal a staff member's handle.
        if !sender.is_system() && !sender.is_deleted() && sender.sees_staff() {
            notices::send(tx, Target::Agent(&sender), &notices)?;
        }
    }
    Ok(())
}
