//! Queries on which agents are waiting for which others' answers.

use diesel::prelude::*;

use crate::{
    domain::{
        messages::message::Message,
        primitives::{
            ids::{AgentPk, ConversationPk},
            time::Timestamp,
        },
    },
    error::Result,
    store::db::{backend::Db, schema::waits},
};

/// Records that the sender of `question` waits for each of `asked`. An earlier wait stays as it is.
pub fn insert(db: &mut Db, question: &Message, asked: &[AgentPk]) -> Result<()> {
    for agent in asked {
        let row = (
            waits::conversation_pk.eq(question.conversation_pk),
            waits::asked_pk.eq(agent),
            waits::waiter_pk.eq(question.sender_pk),
            waits::seq.eq(question.seq),
            waits::created_at.eq(question.created_at),
        );
        execute_per_backend!(
            db,
            diesel::insert_into(waits::table).values(row).on_conflict_do_nothing()
        )?;
    }
    Ok(())
}

/// The agents that began to wait for `asked` before the message with `before_seq`.
pub fn waiters(
    db: &mut Db,
    conversation: ConversationPk,
    asked: AgentPk,
    before_seq: i64,
) -> Result<Vec<AgentPk>> {
    Ok(waits::table
        .filter(waits::conversation_pk.eq(conversation).and(waits::asked_pk.eq(asked)))
        .filter(waits::seq.lt(before_seq))
        .select(waits::waiter_pk)
        .load(db)?)
}

/// The agents that `waiter` is waiting for.
pub fn awaited_by(
    db: &mut Db,
    conversation: ConversationPk,
    waiter: AgentPk,
) -> Result<Vec<AgentPk>> {
    Ok(waits::table
        .filter(waits::conversation_pk.eq(conversation).and(waits::waiter_pk.eq(waiter)))
        .order(waits::seq)
        .select(waits::asked_pk)
        .load(db)?)
}

pub fn delete(
    db: &mut Db,
    conversation: ConversationPk,
    asked: AgentPk,
    waiters: &[AgentPk],
) -> Result<()> {
    for waiter in waiters {
        diesel::delete(waits::table.find((conversation, asked, waiter))).execute(db)?;
    }
    Ok(())
}

/// Ends the agent's own waits in the conversation, and the waits for it.
pub fn delete_involving(db: &mut Db, conversation: ConversationPk, agent: AgentPk) -> Result<()> {
    let involves_agent = waits::asked_pk.eq(agent).or(waits::waiter_pk.eq(agent));
    diesel::delete(
        waits::table.filter(waits::conversation_pk.eq(conversation).and(involves_agent)),
    )
    .execute(db)?;
    Ok(())
}

pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    diesel::delete(waits::table.filter(waits::created_at.lt(made_before))).execute(db)?;
    Ok(())
}
