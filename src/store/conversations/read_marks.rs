//! Each member's read position and unread count in a conversation.

use std::collections::HashMap;

use diesel::prelude::*;

use crate::{
    domain::{
        conversations::member::ReadMark,
        primitives::ids::{AgentPk, ConversationPk},
    },
    error::Result,
    store::{
        Db,
        db::{prepared::Upsert, records::Record, schema::read_marks},
    },
};

pub fn get(db: &mut Db, conversation: ConversationPk, agent: AgentPk) -> Result<ReadMark> {
    Ok(read_marks::table
        .find((agent, conversation))
        .select(ReadMark::as_select())
        .get_result(db)?)
}

pub fn insert(db: &mut Db, marks: &[ReadMark]) -> Result<()> {
    insert_each!(db, marks.iter().map(ReadMark::row), |rows| diesel::insert_into(
        read_marks::table
    )
    .values(rows))?;
    Ok(())
}

/// The caller must hold the conversation's lock, so that no send changes `unread` concurrently.
pub fn save(db: &mut Db, mark: &ReadMark) -> Result<()> {
    let row = read_marks::table.find((mark.agent_pk, mark.conversation_pk));
    diesel::update(row).set(mark.row()).execute(db)?;
    Ok(())
}

pub fn delete(db: &mut Db, conversation: ConversationPk, agent: AgentPk) -> Result<()> {
    diesel::delete(read_marks::table.find((agent, conversation))).execute(db)?;
    Ok(())
}

/// Adds to the unread counts. The rows already exist; an upsert is used because it is a bulk update
/// that both databases support.
pub fn add_unread(db: &mut Db, arrivals: &HashMap<(AgentPk, ConversationPk), i64>) -> Result<()> {
    let rows = arrivals.iter().map(|((agent, conversation), count)| {
        (
            read_marks::agent_pk.eq(agent),
            read_marks::conversation_pk.eq(conversation),
            read_marks::unread.eq(count),
        )
    });
    insert_each!(db, rows, |rows| {
        let add = "ON CONFLICT (agent_pk, conversation_pk) DO UPDATE
            SET unread = read_marks.unread + excluded.unread";
        Upsert(diesel::insert_into(read_marks::table).values(rows), add)
    })?;
    Ok(())
}

/// Decrements the unread count for a message that is being removed, if it was unread.
pub fn decrement_unread(
    db: &mut Db,
    conversation: ConversationPk,
    agent: AgentPk,
    seq: i64,
) -> Result<()> {
    let counts_it = read_marks::read_seq.lt(seq).and(read_marks::cleared_seq.lt(seq));
    diesel::update(read_marks::table.find((agent, conversation)).filter(counts_it))
        .set(read_marks::unread.eq(read_marks::unread - 1))
        .execute(db)?;
    Ok(())
}

pub fn total_unread(db: &mut Db, agent: AgentPk) -> Result<i64> {
    let with_unread =
        read_marks::table.filter(read_marks::agent_pk.eq(agent).and(read_marks::unread.gt(0)));
    Ok(with_unread.select(read_marks::unread).load::<i64>(db)?.into_iter().sum())
}
