//! Changing the state of deliveries.

use crate::{
    domain::{
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        messages::delivery::Delivery,
        primitives::{
            ids::{AgentPk, ConversationPk, MessageId, MessagePk},
            list::distinct,
        },
    },
    error::Result,
    store::{
        Tx,
        conversations::members,
        messages::{
            deliveries::{self, BATCH_SIZE, Key},
            mailboxes, messages,
        },
    },
};

/// Applies `step` to deliveries; every change to a delivery goes through here. Updates the
/// mailboxes' pending counts, and notifies senders whose messages have reached every recipient.
/// Returns the previous values of the deliveries that changed.
pub fn update(
    tx: &mut Tx<'_>,
    keys: &[Key],
    step: impl Fn(&mut Delivery),
) -> Result<Vec<Delivery>> {
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let mut mailboxes = mailboxes::lock(tx.db, keys.iter().map(|key| key.1))?;
    let (mut before, mut after, mut arrived) = (Vec::new(), Vec::new(), Vec::new());
    for old in deliveries::get_many(tx.db, &distinct(keys.iter().copied()))? {
        let mut new = old;
        step(&mut new);
        if new == old {
            continue;
        }
        let mailbox = mailboxes.get_mut(&old.agent_pk).expect("locked above");
        mailbox.pending += i64::from(new.is_pending()) - i64::from(old.is_pending());
        if new.delivered_at != old.delivered_at {
            arrived.push(new.message_pk);
        }
        before.push(old);
        after.push(new);
    }
    if after.is_empty() {
        return Ok(before);
    }
    deliveries::save(tx.db, &after)?;
    mailboxes::save(tx.db, mailboxes.values())?;
    announce_delivered(tx, distinct(arrived))?;
    Ok(before)
}

fn announce_delivered(tx: &mut Tx<'_>, mut arrived: Vec<MessagePk>) -> Result<()> {
    let awaited = deliveries::not_yet_delivered(tx.db, &arrived)?;
    arrived.retain(|pk| !awaited.contains(pk));
    for message in messages::locate_pks(tx.db, &arrived)? {
        let (conversation, sender) = (message.conversation_pk, message.sender_pk);
        if message.conversation_id.is_group()
            && members::present(tx.db, conversation, sender)?.is_none()
        {
            continue;
        }
        let frame = Frame::MessageDelivered {
            message_id: message.id,
            conversation_id: message.conversation_id,
            seq: message.seq,
            at: tx.now,
        };
        tx.emit(Event::Notify { to: vec![sender], about: Some(conversation), frame });
    }
    Ok(())
}

/// Confirms single messages by id. An id that names no pending delivery is ignored: clients
/// acknowledge repeats, and the copies of their own messages too.
pub fn confirm_ids(tx: &mut Tx<'_>, acks: &[(MessageId, AgentPk)]) -> Result<()> {
    let ids = distinct(acks.iter().map(|ack| ack.0));
    let pks = messages::pks_by_id(tx.db, &ids)?;
    let keys: Vec<Key> =
        acks.iter().filter_map(|(id, agent)| Some((*pks.get(id)?, *agent))).collect();
    let now = tx.now;
    update(tx, &keys, |delivery| delivery.confirm(now)).map(drop)
}

/// Applies `step` to `agent`'s pending deliveries in one conversation, up to `through_seq`. Returns
/// whether there were any.
pub fn update_pending_in(
    tx: &mut Tx<'_>,
    conversation: ConversationPk,
    agent: AgentPk,
    through_seq: i64,
    step: impl Fn(&mut Delivery),
) -> Result<bool> {
    let keys = deliveries::pending_in(tx.db, conversation, agent, through_seq)?;
    keys.chunks(BATCH_SIZE.into()).try_for_each(|keys| update(tx, keys, &step).map(drop))?;
    Ok(!keys.is_empty())
}

/// Confirms one batch of pending deliveries up to `position`. Returns how many it confirmed.
pub fn confirm_through(tx: &mut Tx<'_>, me: &Agent, position: i64) -> Result<usize> {
    if me.is_delivery_paused() {
        return Ok(0);
    }
    let pending = deliveries::pending(tx.db, me.pk, 0, position, BATCH_SIZE.into())?;
    let keys: Vec<_> = pending.iter().map(|delivery| (delivery.message_pk, me.pk)).collect();
    let now = tx.now;
    Ok(update(tx, &keys, |delivery| delivery.confirm(now))?.len())
}
