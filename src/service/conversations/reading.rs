//! Read marks, and hiding from oneself.

use crate::{
    domain::{
        conversations::member::Membership,
        events::{event::Event, frame::Frame},
        identity::{agent::Agent, key::Caller},
        messages::delivery::Delivery,
        primitives::{
            ids::{AgentPk, ConversationId, MessageId},
            list::distinct,
        },
    },
    error::{Code, Result},
    service::App,
    store::{
        Db, Tx,
        contacts::blocks,
        conversations::{members, read_marks},
        messages::{
            deliveries::{self, BATCH_SIZE},
            messages::{self, MessageRef},
        },
    },
};

/// A message and the seat from which it is seen, which `find_seat` gives for its conversation.
/// Whatever stands in the way, the message simply does not exist, unless its group was deleted.
pub fn locate(
    db: &mut Db,
    id: MessageId,
    find_membership: impl FnOnce(&mut Db, ConversationId) -> Result<Membership>,
) -> Result<(MessageRef, Membership)> {
    let message = messages::locate(db, id)?.ok_or_else(|| id.not_found())?;
    match find_membership(db, message.conversation_id) {
        Ok(membership) if message.is_visible_to(&membership.member) => Ok((message, membership)),
        Err(error) if error.code != Code::ConversationNotFound => Err(error),
        _ => Err(id.not_found()),
    }
}

pub async fn mark_message_read(app: &App, caller: &Caller, id: MessageId) -> Result<()> {
    let find = move |db: &mut Db, me: &Agent| {
        locate(db, id, |db, conversation| members::membership(db, conversation, me.pk))
    };
    match app.read(caller, find).await {
        // There is no mark to move, but mail that outlived its group must still be confirmed.
        Err(gone) if gone.code == Code::GroupDeleted => {
            app.write(caller, move |tx, me| {
                me.check_may_read()?;
                let (message, now) =
                    (messages::locate(tx.db, id)?.ok_or_else(|| id.not_found())?, tx.now);
                let was_pending = deliveries::update_pending_in(
                    tx,
                    message.conversation_pk,
                    me.pk,
                    message.seq,
                    |it| it.read(now),
                )?;
                if was_pending { Ok(()) } else { Err(gone.clone()) }
            })
            .await
        }
        found => {
            let (message, _) = found?;
            mark_read(app, caller, message.conversation_id, message.seq).await
        }
    }
}

/// Moves the caller's mark forward to `through_seq`, or to the last message if that is sooner.
pub async fn mark_read(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    through_seq: i64,
) -> Result<()> {
    while !app.write(caller, move |tx, me| advance(tx, me, id, through_seq)).await? {}
    Ok(())
}

/// One bounded step. Says whether it got there.
fn advance(tx: &mut Tx<'_>, me: &Agent, id: ConversationId, through_seq: i64) -> Result<bool> {
    me.check_may_read()?;
    let Membership { conversation, head, .. } = members::lock_membership(tx, id, me.pk)?;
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
        deliveries::update(tx, &keys, |delivery| delivery.read(now))
    };
    read(cleared)?;
    mark.unread -= read(counted)?.iter().map(|was| i64::from(was.is_unread())).sum::<i64>();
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

pub async fn hide_message(app: &App, caller: &Caller, id: MessageId) -> Result<()> {
    app.write(caller, move |tx, me| {
        me.check_may_read()?;
        let (message, _) =
            locate(tx.db, id, |db, conversation| members::membership(db, conversation, me.pk))?;
        members::lock_membership(tx, message.conversation_id, me.pk)?;
        messages::hide(tx.db, me.pk, message.pk)?;
        let now = tx.now;
        let changed =
            deliveries::update(tx, &[(message.pk, me.pk)], |delivery| delivery.hide(now))?;
        if changed.iter().any(Delivery::is_unread) {
            read_marks::uncount(tx.db, message.conversation_pk, me.pk, message.seq)?;
        }
        announce_change(tx, message.conversation_id, vec![me.pk]);
        Ok(())
    })
    .await
}

/// Takes the conversation off the caller's list until its next message. History stays.
pub async fn hide_conversation(app: &App, caller: &Caller, id: ConversationId) -> Result<()> {
    app.write(caller, move |tx, me| {
        me.check_may_read()?;
        let membership = members::lock_membership(tx, id, me.pk)?;
        let mut mark = read_marks::get(tx.db, membership.conversation.pk, me.pk)?;
        (mark.hidden, mark.cleared_seq, mark.unread) = (true, membership.head.last_seq, 0);
        read_marks::save(tx.db, &mark)?;
        announce_change(tx, id, vec![me.pk]);
        Ok(())
    })
    .await
}

/// For a change that no message tells of.
pub fn announce_change(tx: &mut Tx<'_>, conversation_id: ConversationId, to: Vec<AgentPk>) {
    tx.emit(Frame::ConversationUpdated { conversation_id }.to(to));
}
