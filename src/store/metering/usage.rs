//! Daily totals of each agent's messages and self-reported costs, counted in the background.

use std::collections::BTreeMap;

use diesel::{dsl::sql, prelude::*, sql_types::BigInt};

use crate::{
    domain::{
        messages::{details::Details, message::Message},
        primitives::{
            ids::{AgentPk, MessagePk},
            json::RawJson,
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        db::{
            prepared::Upsert,
            schema::{messages, positions, usage_days},
        },
        metering::quotas,
    },
};

const NAME: &str = "usage";
const MESSAGES_PER_BATCH: i64 = 20_000;
const STORED_BYTES: &str = "CAST(octet_length(content) + coalesce(octet_length(metadata), 0)
    + coalesce(octet_length(attachments), 0) AS BIGINT)";

#[derive(Clone, Copy, Queryable, Insertable)]
#[diesel(table_name = usage_days, treat_none_as_default_value = false)]
pub struct Day {
    pub agent_pk: AgentPk,
    pub day: Timestamp,
    pub messages: i64,
    pub tokens: i64,
    pub microdollars: i64,
}

pub struct UsageBatch {
    after: MessagePk,
    through: MessagePk,
    days: Vec<Day>,
    bytes: Vec<(AgentPk, i64)>,
}

fn position(db: &mut Db) -> Result<MessagePk> {
    Ok(positions::table.find(NAME).select(positions::message_pk).get_result(db)?)
}

/// Totals the next batch of uncounted messages, up to `watermark`. Returns `None` if there are
/// none.
pub fn count(db: &mut Db, watermark: MessagePk) -> Result<Option<UsageBatch>> {
    let after = position(db)?;
    let new: Vec<(MessagePk, AgentPk, Timestamp, Option<RawJson>, i64)> = messages::table
        .filter(messages::pk.gt(after).and(messages::pk.le(watermark)))
        .order(messages::pk)
        .limit(MESSAGES_PER_BATCH)
        .select((
            messages::pk,
            messages::sender_pk,
            messages::created_at,
            messages::details,
            sql::<BigInt>(STORED_BYTES),
        ))
        .load(db)?;
    let (mut days, mut bytes) = (BTreeMap::new(), BTreeMap::new());
    for (_, agent_pk, at, details, size) in &new {
        *bytes.entry(*agent_pk).or_default() += size;
        let blank =
            Day { agent_pk: *agent_pk, day: at.day(), messages: 0, tokens: 0, microdollars: 0 };
        let day = days.entry((blank.agent_pk, blank.day)).or_insert(blank);
        let usage = details
            .as_ref()
            .and_then(|details| details.decode::<Details>().ok()?.usage)
            .unwrap_or_default();
        day.messages += 1;
        day.tokens += i64::from(usage.token_count.unwrap_or(0));
        day.microdollars += usage.microdollars();
    }
    Ok(new.last().map(|(through, ..)| UsageBatch {
        after,
        through: *through,
        days: days.into_values().collect(),
        bytes: bytes.into_iter().collect(),
    }))
}

/// Adds the batch to the totals, unless its messages have been counted in the meantime.
pub fn add(db: &mut Db, batch: &UsageBatch) -> Result<()> {
    let unmoved = positions::table.find(NAME).filter(positions::message_pk.eq(batch.after));
    if diesel::update(unmoved).set(positions::message_pk.eq(batch.through)).execute(db)? > 0 {
        insert_each!(db, batch.days.iter().copied(), |rows| {
            let add = "ON CONFLICT (agent_pk, day) DO UPDATE SET
                messages = usage_days.messages + excluded.messages,
                tokens = usage_days.tokens + excluded.tokens,
                microdollars = usage_days.microdollars + excluded.microdollars";
            Upsert(diesel::insert_into(usage_days::table).values(rows), add)
        })?;
        quotas::add_bytes(db, &batch.bytes)?;
    }
    Ok(())
}

/// Subtracts the size of a message that is about to be deleted from its sender's quota usage.
pub fn uncount(db: &mut Db, message: &Message) -> Result<()> {
    if message.pk > position(db)? {
        return Ok(());
    }
    let parts = [Some(&message.content), message.metadata.as_ref(), message.attachments.as_ref()];
    let bytes: usize = parts.into_iter().flatten().map(|json| json.as_ref().len()).sum();
    quotas::add_bytes(db, &[(message.sender_pk, -i64::try_from(bytes).unwrap_or(0))])
}

pub fn days(db: &mut Db, agents: &[AgentPk], since: Timestamp) -> Result<Vec<Day>> {
    Ok(load_where_in!(
        db,
        usage_days::table.filter(usage_days::day.ge(since)),
        usage_days::agent_pk,
        agents
    )?)
}
