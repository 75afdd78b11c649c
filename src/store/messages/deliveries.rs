use std::collections::HashSet;

use diesel::prelude::*;

use crate::{
    domain::{
        events::{event::Event, frame::Frame},
        messages::{
            delivery::{Delivery, DeliveryState},
            message::Category,
        },
        primitives::{
            ids::{AgentPk, ConversationPk, MessageId, MessagePk},
            list::{Page, distinct},
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db, Tx,
        conversations::members,
        db::{
            prepared::Upsert,
            records::Record,
            schema::{deliveries, messages, read_marks},
        },
        messages::mailboxes,
    },
};

/// Names one delivery.
pub type Key = (MessagePk, AgentPk);

pub fn insert<'a>(db: &mut Db, new: impl Iterator<Item = &'a Delivery>) -> Result<()> {
    insert_each!(db, new.map(Delivery::row), |rows| diesel::insert_into(deliveries::table)
        .values(rows))?;
    Ok(())
}

pub fn get_many(db: &mut Db, keys: &[Key]) -> Result<Vec<Delivery>> {
    let all = deliveries::table.select(Delivery::as_select());
    if db.is_remote() {
        // One round trip for a superset is cheaper than one for each key.
        let wanted: HashSet<&Key> = keys.iter().collect();
        let mut found: Vec<Delivery> = all
            .filter(deliveries::message_pk.eq_any(distinct(keys.iter().map(|key| key.0))))
            .filter(deliveries::agent_pk.eq_any(distinct(keys.iter().map(|key| key.1))))
            .load(db)?;
        found.retain(|delivery| wanted.contains(&(delivery.message_pk, delivery.agent_pk)));
        return Ok(found);
    }
    let mut found = Vec::with_capacity(keys.len());
    for key in keys {
        found.extend(all.find(*key).get_result::<Delivery>(db).optional()?);
    }
    Ok(found)
}

pub fn of_messages(db: &mut Db, messages: &[MessagePk]) -> Result<Vec<Delivery>> {
    Ok(load_where_in!(
        db,
        deliveries::table.select(Delivery::as_select()),
        deliveries::message_pk,
        messages
    )?)
}

/// Oldest first, from after the position `after` up to and including `through`.
pub fn pending(
    db: &mut Db,
    agent: AgentPk,
    after: i64,
    through: i64,
    limit: i64,
) -> Result<Vec<Delivery>> {
    Ok(deliveries::table
        .filter(deliveries::agent_pk.eq(agent).and(deliveries::state.eq(DeliveryState::Pending)))
        .filter(deliveries::position.gt(after).and(deliveries::position.le(through)))
        .order(deliveries::position)
        .limit(limit)
        .select(Delivery::as_select())
        .load(db)?)
}

/// The oldest pending messages, with the times at which they were sent.
pub fn oldest_pending(
    db: &mut Db,
    agent: AgentPk,
    limit: i64,
) -> Result<Vec<(MessagePk, Timestamp)>> {
    Ok(deliveries::table
        .inner_join(messages::table.on(messages::pk.eq(deliveries::message_pk)))
        .filter(deliveries::agent_pk.eq(agent).and(deliveries::state.eq(DeliveryState::Pending)))
        .order(deliveries::position)
        .limit(limit)
        .select((messages::pk, messages::created_at))
        .load(db)?)
}

#[derive(Default)]
pub struct InboxFilter {
    pub oldest_first: bool,
    pub unread_only: bool,
    pub sender: Option<AgentPk>,
    pub category: Option<Category>,
}

/// Each tray is in order in the index, so this merges the top of each.
pub fn inbox(
    db: &mut Db,
    agent: AgentPk,
    filter: &InboxFilter,
    page: Page,
) -> Result<Vec<MessagePk>> {
    let mut found: Vec<(i64, MessagePk)> = Vec::new();
    for state in if filter.unread_only { DeliveryState::UNREAD } else { DeliveryState::IN_INBOX } {
        let own_mark = read_marks::conversation_pk
            .eq(messages::conversation_pk)
            .and(read_marks::agent_pk.eq(agent));
        let outlived_its_group = read_marks::agent_pk
            .nullable()
            .is_null()
            .and(deliveries::state.eq(DeliveryState::Pending));
        let mut query = deliveries::table
            .inner_join(messages::table.on(messages::pk.eq(deliveries::message_pk)))
            .left_join(read_marks::table.on(own_mark))
            .filter(deliveries::agent_pk.eq(agent).and(deliveries::state.eq(state)))
            .filter(
                messages::seq
                    .nullable()
                    .gt(read_marks::cleared_seq.nullable())
                    .or(outlived_its_group),
            )
            .into_boxed();
        if let Some(sender) = filter.sender {
            query = query.filter(messages::sender_pk.eq(sender));
        }
        if let Some(category) = filter.category {
            query = query.filter(messages::category.eq(category));
        }
        query = if filter.oldest_first {
            query.order(deliveries::position)
        } else {
            query.order(deliveries::position.desc())
        };
        let top = query.limit(page.offset + page.limit);
        found.append(&mut top.select((deliveries::position, deliveries::message_pk)).load(db)?);
    }
    found.sort_unstable_by_key(
        |(position, _)| if filter.oldest_first { *position } else { -position },
    );
    let wanted = page.offset..page.offset + page.limit;
    Ok((0..)
        .zip(found)
        .filter(|(index, _)| wanted.contains(index))
        .map(|(_, (_, pk))| pk)
        .collect())
}

/// The only way in which a delivery changes. It keeps the mailbox's count right, and tells
/// senders whose messages have now reached everyone. Returns those that changed, as they were.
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
    for old in get_many(tx.db, &distinct(keys.iter().copied()))? {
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
    insert_each!(tx.db, after.iter().map(Delivery::row), |rows| {
        let replace = "ON CONFLICT (message_pk, agent_pk) DO UPDATE
            SET tray = excluded.tray, delivered_at = excluded.delivered_at, read_at = excluded.read_at";
        Upsert(diesel::insert_into(deliveries::table).values(rows), replace)
    })?;
    mailboxes::save(tx.db, mailboxes.values())?;
    announce_delivered(tx, distinct(arrived))?;
    Ok(before)
}

fn announce_delivered(tx: &mut Tx<'_>, mut arrived: Vec<MessagePk>) -> Result<()> {
    let awaited = || {
        deliveries::table
            .filter(
                deliveries::delivered_at
                    .is_null()
                    .and(deliveries::state.ne(DeliveryState::Withdrawn)),
            )
            .select(deliveries::message_pk)
            .distinct()
    };
    let awaited: Vec<MessagePk> =
        load_where_in!(tx.db, awaited(), deliveries::message_pk, &arrived)?;
    let awaited: HashSet<_> = awaited.into_iter().collect();
    arrived.retain(|pk| !awaited.contains(pk));
    for message in super::messages::locate_pks(tx.db, &arrived)? {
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
    let found: Vec<(MessageId, MessagePk)> = load_where_in!(
        tx.db,
        messages::table.select((messages::id, messages::pk)),
        messages::id,
        &ids
    )?;
    let pks: std::collections::HashMap<_, _> = found.into_iter().collect();
    let keys: Vec<Key> =
        acks.iter().filter_map(|(id, agent)| Some((*pks.get(id)?, *agent))).collect();
    let now = tx.now;
    update(tx, &keys, |delivery| delivery.confirm(now)).map(drop)
}

/// Changes what is pending for `agent` in one conversation, up to a `seq`. Says if there was any.
pub fn update_pending_in(
    tx: &mut Tx<'_>,
    conversation: ConversationPk,
    agent: AgentPk,
    through_seq: i64,
    step: impl Fn(&mut Delivery),
) -> Result<bool> {
    let keys = pending_in(tx.db, conversation, agent, through_seq)?;
    keys.chunks(BATCH_SIZE.into()).try_for_each(|keys| update(tx, keys, &step).map(drop))?;
    Ok(!keys.is_empty())
}

/// Looks through the conversation or through the mailbox, whichever is shorter.
fn pending_in(
    db: &mut Db,
    conversation: ConversationPk,
    agent: AgentPk,
    through_seq: i64,
) -> Result<Vec<Key>> {
    let in_conversation = messages::table
        .filter(messages::conversation_pk.eq(conversation).and(messages::seq.le(through_seq)));
    let pending = mailboxes::get(db, agent)?.pending;
    let last_seq: Option<i64> =
        in_conversation.order(messages::seq.desc()).select(messages::seq).first(db).optional()?;
    if last_seq.unwrap_or(0) < pending {
        let all: Vec<MessagePk> = in_conversation.select(messages::pk).load(db)?;
        let keys: Vec<Key> = all.into_iter().map(|message| (message, agent)).collect();
        let mut found = Vec::new();
        for keys in keys.chunks(BATCH_SIZE.into()) {
            found.extend(
                get_many(db, keys)?
                    .iter()
                    .filter(|it| it.is_pending())
                    .map(|it| (it.message_pk, agent)),
            );
        }
        return Ok(found);
    }
    Ok(deliveries::table
        .filter(deliveries::agent_pk.eq(agent).and(deliveries::state.eq(DeliveryState::Pending)))
        .filter(diesel::dsl::exists(
            in_conversation.filter(messages::pk.eq(deliveries::message_pk)),
        ))
        .select((deliveries::message_pk, deliveries::agent_pk))
        .load(db)?)
}

/// How many deliveries one request changes at a time. More would keep others' sends waiting.
pub const BATCH_SIZE: u16 = 1000;
