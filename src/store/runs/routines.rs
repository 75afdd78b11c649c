//! Queries on routines.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, RoutineId},
            list::Page,
            time::Timestamp,
        },
        runs::routine::Routine,
    },
    error::Result,
    store::{
        db::{
            backend::Db,
            records::Record,
            schema::{agents, routines},
        },
        identity::ownership,
    },
};

pub fn insert(db: &mut Db, routine: &Routine) -> Result<()> {
    diesel::insert_into(routines::table).values(routine.row()).execute(db)?;
    Ok(())
}

pub fn save(db: &mut Db, routine: &Routine) -> Result<()> {
    diesel::update(routines::table.find(routine.id)).set(routine.row()).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, id: RoutineId) -> Result<Option<Routine>> {
    Ok(routines::table.find(id).get_result(db).optional()?)
}

pub fn lock(db: &mut Db, id: RoutineId) -> Result<Option<Routine>> {
    let ids = [id];
    Ok(load_where_in!(db, routines::table, routines::id, &ids[..], lock)?.pop())
}

pub fn count_of(db: &mut Db, agent: AgentPk) -> Result<i64> {
    Ok(routines::table.filter(routines::agent_pk.eq(agent)).count().get_result(db)?)
}

/// The routines of `reader` and of the agents that it owns, or only those of `agent`. Oldest first.
pub fn list(
    db: &mut Db,
    reader: &Agent,
    agent: Option<AgentPk>,
    page: Page,
) -> Result<Vec<Routine>> {
    let mut query =
        routines::table.filter(routines::agent_pk.eq(agent.unwrap_or(reader.pk))).into_boxed();
    if agent.is_none() {
        let owned = agents::table.filter(ownership::is_owned_by(reader)).select(agents::pk);
        query = query.or_filter(routines::agent_pk.eq_any(owned));
    }
    Ok(query.order(routines::id).limit(page.limit).offset(page.offset).load(db)?)
}

pub fn due(db: &mut Db, now: Timestamp, limit: i64) -> Result<Vec<RoutineId>> {
    let due = routines::table.filter(routines::next_at.le(now)).order(routines::next_at);
    Ok(due.limit(limit).select(routines::id).load(db)?)
}

pub fn delete(db: &mut Db, id: RoutineId) -> Result<()> {
    diesel::delete(routines::table.find(id)).execute(db)?;
    Ok(())
}

pub fn delete_all_of(db: &mut Db, agent: AgentPk) -> Result<()> {
    diesel::delete(routines::table.filter(routines::agent_pk.eq(agent))).execute(db)?;
    Ok(())
}
