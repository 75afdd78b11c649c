//! Deliveries: the state of each message for each of its recipients.

use std::collections::HashSet;

use diesel::prelude::*;

use crate::{
    domain::{
        messages::{
            delivery::{Delivery, DeliveryState},
            message::Category,
        },
        primitives::{
            ids::{AgentPk, ConversationPk, MessagePk},
            list::{Page, distinct},
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        db::{
            prepared::Upsert,
            records::Record,
            schema::{deliveries, messages, read_marks},
        },
        messages::mailboxes,
    },
};

/// The primary key of a delivery.
pub type Key = (MessagePk, AgentPk);

/// How many deliveries one request changes at a time. A larger batch would delay other sends.
pub const BATCH_SIZE: u16 = 1000;

pub fn insert<'a>(db: &mut Db, new: impl Iterator<Item = &'a Delivery>) -> Result<()> {
    insert_each!(db, new.map(Delivery::row), |rows| diesel::insert_into(deliveries::table)
        .values(rows))?;
    Ok(())
}

/// The caller must hold the mailboxes' locks, and update their pending counts.
pub fn save(db: &mut Db, changed: &[Delivery]) -> Result<()> {
    insert_each!(db, changed.iter().map(Delivery::row), |rows| {
        let replace = "ON CONFLICT (message_pk, agent_pk) DO UPDATE SET
            tray = excluded.tray, delivered_at = excluded.delivered_at, read_at = excluded.read_at";
        Upsert(diesel::insert_into(deliveries::table).values(rows), replace)
    })?;
    Ok(())
}

/// Returns the subset of `messages` that at least one recipient has not confirmed.
pub fn not_yet_delivered(db: &mut Db, messages: &[MessagePk]) -> Result<HashSet<MessagePk>> {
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
    let found: Vec<MessagePk> = load_where_in!(db, awaited(), deliveries::message_pk, messages)?;
    Ok(found.into_iter().collect())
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

/// Returns the pending deliveries with `after < position <= through`, oldest first.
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

/// Returns the oldest pending messages, with the times at which they were sent.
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

/// Returns a page of the agent's inbox. The index is ordered within each delivery state, so this
/// queries each state separately and merges the results.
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

/// Returns the agent's pending deliveries in a conversation, up to and including `through_seq`.
/// Scans the conversation or the mailbox, whichever is shorter.
pub fn pending_in(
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
