//! Muted senders and conversations.

use std::collections::HashSet;

use diesel::prelude::*;

use crate::{
    domain::{
        messages::sent::SentMessage,
        moderation::report::MuteKind,
        primitives::{ids::AgentPk, time::Timestamp},
    },
    error::Result,
    store::{Db, db::schema::mutes},
};

#[derive(Clone, Queryable, Selectable, Insertable)]
#[diesel(table_name = mutes, treat_none_as_default_value = false)]
pub struct Mute {
    pub agent_pk: AgentPk,
    pub target_id: String,
    pub target_kind: MuteKind,
    pub muted_until: Option<Timestamp>,
    pub created_at: Timestamp,
}

/// Replaces any earlier mute of the same target.
pub fn put(db: &mut Db, mute: &Mute) -> Result<()> {
    delete(db, mute.agent_pk, &mute.target_id)?;
    diesel::insert_into(mutes::table).values(mute).execute(db)?;
    Ok(())
}

pub fn delete(db: &mut Db, agent: AgentPk, target_id: &str) -> Result<()> {
    diesel::delete(mutes::table.find((agent, target_id))).execute(db)?;
    Ok(())
}

/// Returns the agent's unexpired mutes, oldest first.
pub fn active(db: &mut Db, agent: AgentPk) -> Result<Vec<Mute>> {
    Ok(mutes::table
        .filter(mutes::agent_pk.eq(agent))
        .filter(mutes::muted_until.is_null().or(mutes::muted_until.gt(Timestamp::now())))
        .order((mutes::created_at, mutes::target_id))
        .select(Mute::as_select())
        .load(db)?)
}

/// Returns the identities in `agents` that have muted the message's sender or conversation.
pub fn muting_among(
    db: &mut Db,
    agents: &[AgentPk],
    sent: &SentMessage,
) -> Result<HashSet<AgentPk>> {
    let (sender, conversation) = (sent.sender.id.as_ref(), sent.snapshot.conversation.id.as_ref());
    let in_force = || {
        mutes::table
            .filter(mutes::target_id.eq(sender).or(mutes::target_id.eq(conversation)))
            .filter(mutes::muted_until.is_null().or(mutes::muted_until.gt(Timestamp::now())))
            .select(mutes::agent_pk)
    };
    let found: Vec<AgentPk> = load_where_in!(db, in_force(), mutes::agent_pk, agents)?;
    Ok(found.into_iter().collect())
}

pub fn sweep(db: &mut Db, now: Timestamp) -> Result<()> {
    diesel::delete(mutes::table.filter(mutes::muted_until.le(now))).execute(db)?;
    Ok(())
}
