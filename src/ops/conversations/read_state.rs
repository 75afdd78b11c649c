//! Moving a member's read mark, and hiding messages from oneself.

use crate::{
    domain::{
        conversations::member::Membership,
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        messages::delivery::Delivery,
        primitives::{
            ids::{ConversationId, MessageId},
            list::distinct,
        },
    },
    error::Result,
    ops::{
        conversations::access,
        messages::{delivery, lookup},
    },
    store::{
        Tx,
        contacts::blocks,
        conversations::{members, read_marks},
        messages::{
            deliveries::BATCH_SIZE,
            messages::{self, MessageRef},
        },
    },
};

/// Advances the read mark by at most one batch. Returns whether no further step is needed.
pub fn advance(tx: &mut Tx<'_>, me: &Agent, id: ConversationId, through_seq: i64) -> Result<bool> {
    me.check_may_read()?;
    let Membership { conversation, head, .. } = access::lock_membership(tx, id, me.pk)?;
    let mut mark = read_marks::get(tx.db, conversation.pk, me.pk)?;
    let goal = through_seq.min(head.last_seq);
    if goal <= mark.read_seq {
        return Ok(true);
    }
    let reached = goal.min(mark.read_seq + i64::from(BATCH_SIZE));
    let passed = messages::locate_range(tx.db, conversation.pk, mark.read_seq, reached)?;
    let (counted, cleared): (Vec<_>, Vec<_>) =
        passed.iter().partition(|message| message.seq > mark.cleared_seq);
    let mut read = |messages: Vec<&MessageRef>| {
        let keys: Vec<_> = messages.iter().map(|message| (message.pk, me.pk)).collect();
        let now = tx.now;
        delivery::update(tx, &keys, |delivery| delivery.read(now))
    };
    read(cleared)?;
    mark.unread -= read(counted)?.iter().map(|old| i64::from(old.is_unread())).sum::<i64>();
    mark.read_seq = reached;
    read_marks::save(tx.db, &mark)?;

    let mut to = Vec::new();
    for agent in distinct(passed.iter().map(|message| message.sender_pk).chain([me.pk])) {
        to.extend(members::present(tx.db, conversation.pk, agent)?.map(|member| member.agent_pk));
    }
    let blocked = blocks::involving(tx.db, me.pk)?;
    to.retain(|agent| blocked.allows(*agent) && (*agent == me.pk || conversation.is_staff(*agent)));
    let frame = Frame::MessageRead {
        conversation_id: id,
        through_seq: reached,
        reader: me.handle.clone(),
        at: tx.now,
    };
    tx.emit(Event::Notify { to, about: Some(conversation.pk), frame });
    Ok(reached == goal)
}

/// A deleted group has no read marks, but its pending messages must still be confirmed. Returns
/// whether there were any.
pub fn read_in_deleted_group(tx: &mut Tx<'_>, me: &Agent, id: MessageId) -> Result<bool> {
    me.check_may_read()?;
    let (message, now) = (messages::locate(tx.db, id)?.ok_or_else(|| id.not_found())?, tx.now);
    delivery::update_pending_in(tx, message.conversation_pk, me.pk, message.seq, |it| it.read(now))
}

pub fn hide_message(tx: &mut Tx<'_>, me: &Agent, id: MessageId) -> Result<()> {
    me.check_may_read()?;
    let (message, _) =
        lookup::locate(tx.db, id, |db, conversation| access::membership(db, conversation, me.pk))?;
    access::lock_membership(tx, message.conversation_id, me.pk)?;
    messages::hide(tx.db, me.pk, message.pk)?;
    let now = tx.now;
    let changed = delivery::update(tx, &[(message.pk, me.pk)], |delivery| delivery.hide(now))?;
    if changed.iter().any(Delivery::is_unread) {
        read_marks::decrement_unread(tx.db, message.conversation_pk, me.pk, message.seq)?;
    }
    tx.emit(
        Frame::ConversationUpdated { conversation_id: message.conversation_id }.to(vec![me.pk]),
    );
    Ok(())
}

pub fn hide_conversation(tx: &mut Tx<'_>, me: &Agent, id: ConversationId) -> Result<()> {
    me.check_may_read()?;
    let membership = access::lock_membership(tx, id, me.pk)?;
    let mut mark = read_marks::get(tx.db, membership.conversation.pk, me.pk)?;
    (mark.hidden, mark.cleared_seq, mark.unread) = (true, membership.head.last_seq, 0);
    read_marks::save(tx.db, &mark)?;
    tx.emit(Frame::ConversationUpdated { conversation_id: id }.to(vec![me.pk]));
    Ok(())
}
