//! Rosters: private, named lists of members.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::{Agent, AgentStatus},
        primitives::{
            ids::{AgentPk, RosterId},
            list::distinct,
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        db::schema::{agents, roster_members, rosters},
    },
};

#[derive(Clone, Queryable, Selectable, Insertable)]
#[diesel(table_name = rosters, treat_none_as_default_value = false)]
pub struct Roster {
    pub id: RosterId,
    pub owner_pk: AgentPk,
    pub name: String,
    pub created_at: Timestamp,
}

pub fn insert(db: &mut Db, roster: &Roster) -> Result<()> {
    diesel::insert_into(rosters::table).values(roster).execute(db)?;
    Ok(())
}

/// Returns the roster, or a not-found error unless it belongs to `owner`.
pub fn get(db: &mut Db, id: RosterId, owner: AgentPk) -> Result<Roster> {
    let own = rosters::table.find(id).filter(rosters::owner_pk.eq(owner));
    own.select(Roster::as_select()).get_result(db).optional()?.ok_or_else(|| id.not_found())
}

pub fn by_id(db: &mut Db, id: RosterId) -> Result<Roster> {
    Ok(rosters::table.find(id).select(Roster::as_select()).get_result(db)?)
}

pub fn list(db: &mut Db, owner: AgentPk) -> Result<Vec<Roster>> {
    let own = rosters::table.filter(rosters::owner_pk.eq(owner));
    Ok(own.order(rosters::id).select(Roster::as_select()).load(db)?)
}

pub fn rename(db: &mut Db, id: RosterId, name: &str) -> Result<()> {
    diesel::update(rosters::table.find(id)).set(rosters::name.eq(name)).execute(db)?;
    Ok(())
}

pub fn delete(db: &mut Db, id: RosterId) -> Result<()> {
    diesel::delete(rosters::table.find(id)).execute(db)?;
    Ok(())
}

pub fn members(db: &mut Db, id: RosterId) -> Result<Vec<Agent>> {
    Ok(roster_members::table
        .inner_join(agents::table.on(agents::pk.eq(roster_members::agent_pk)))
        .filter(roster_members::roster_id.eq(id).and(agents::status.ne(AgentStatus::Deleted)))
        .order(agents::handle)
        .select(Agent::as_select())
        .load(db)?)
}

pub fn set_members(
    db: &mut Db,
    id: RosterId,
    members: impl Iterator<Item = AgentPk>,
) -> Result<()> {
    diesel::delete(roster_members::table.filter(roster_members::roster_id.eq(id))).execute(db)?;
    let row = |agent| (roster_members::roster_id.eq(id), roster_members::agent_pk.eq(agent));
    insert_each!(db, distinct(members).into_iter().map(row), |rows| diesel::insert_into(
        roster_members::table
    )
    .values(rows))?;
    Ok(())
}
