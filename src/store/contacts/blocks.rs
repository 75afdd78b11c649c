//! Blocks between identities.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::Agent,
        permissions::blocks::BlockList,
        primitives::{ids::AgentPk, list::Page, time::Timestamp},
    },
    error::Result,
    store::{
        Db,
        conversations::conversations,
        db::schema::{agents, blocks},
    },
};

pub fn insert(db: &mut Db, blocker: AgentPk, target: AgentPk, now: Timestamp) -> Result<()> {
    let row =
        (blocks::blocker_pk.eq(blocker), blocks::blocked_pk.eq(target), blocks::blocked_at.eq(now));
    execute_per_backend!(
        db,
        diesel::insert_into(blocks::table).values(row).on_conflict_do_nothing()
    )?;
    conversations::bump_direct_version(db, blocker, target)
}

pub fn delete(db: &mut Db, blocker: AgentPk, target: AgentPk) -> Result<()> {
    if diesel::delete(blocks::table.find((blocker, target))).execute(db)? > 0 {
        conversations::bump_direct_version(db, blocker, target)?;
    }
    Ok(())
}

pub fn exists(db: &mut Db, blocker: AgentPk, target: AgentPk) -> Result<bool> {
    Ok(diesel::select(diesel::dsl::exists(blocks::table.find((blocker, target)))).get_result(db)?)
}

/// Returns whether either identity blocks the other.
pub fn between(db: &mut Db, one: AgentPk, other: AgentPk) -> Result<bool> {
    Ok(exists(db, one, other)? || exists(db, other, one)?)
}

pub fn count_against(db: &mut Db, agent: AgentPk) -> Result<i64> {
    Ok(blocks::table.filter(blocks::blocked_pk.eq(agent)).count().get_result(db)?)
}

/// Returns everyone who blocks `agent` or is blocked by it.
pub fn involving(db: &mut Db, agent: AgentPk) -> Result<BlockList> {
    let pairs: Vec<(AgentPk, AgentPk)> = blocks::table
        .filter(blocks::blocker_pk.eq(agent).or(blocks::blocked_pk.eq(agent)))
        .select((blocks::blocker_pk, blocks::blocked_pk))
        .load(db)?;
    Ok(pairs.into_iter().map(|(one, other)| if one == agent { other } else { one }).collect())
}

/// Returns the identities in `others` that block `agent` or are blocked by it.
pub fn involving_among(db: &mut Db, agent: AgentPk, others: &[AgentPk]) -> Result<BlockList> {
    let by_agent = blocks::table.filter(blocks::blocker_pk.eq(agent)).select(blocks::blocked_pk);
    let of_agent = blocks::table.filter(blocks::blocked_pk.eq(agent)).select(blocks::blocker_pk);
    let blocked: Vec<AgentPk> = load_where_in!(db, by_agent, blocks::blocked_pk, others)?;
    let blockers: Vec<AgentPk> = load_where_in!(db, of_agent, blocks::blocker_pk, others)?;
    Ok(blocked.into_iter().chain(blockers).collect())
}

/// Returns a page of the identities that `blocker` has blocked, and their total count.
pub fn list(db: &mut Db, blocker: AgentPk, page: Page) -> Result<(Vec<(Timestamp, Agent)>, i64)> {
    let own = blocks::table.filter(blocks::blocker_pk.eq(blocker));
    let listed = own
        .inner_join(agents::table.on(agents::pk.eq(blocks::blocked_pk)))
        .order(agents::handle)
        .limit(page.limit)
        .offset(page.offset)
        .select((blocks::blocked_at, Agent::as_select()));
    Ok((listed.load(db)?, own.count().get_result(db)?))
}
