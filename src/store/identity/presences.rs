//! Which identities are online on each node. Used only with several nodes.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::presence::PresenceStatus,
        primitives::{ids::AgentPk, time::Timestamp},
    },
    error::Result,
    store::{Db, db::schema::presences},
};

#[derive(Queryable, Insertable)]
#[diesel(table_name = presences, treat_none_as_default_value = false)]
pub struct Presence {
    pub agent_pk: AgentPk,
    pub node_id: String,
    pub status: PresenceStatus,
    pub custom_message: Option<String>,
    pub has_socket: bool,
    pub changed_at: Timestamp,
}

/// Newest first.
pub fn of_agent(db: &mut Db, agent: AgentPk) -> Result<Vec<Presence>> {
    Ok(presences::table
        .filter(presences::agent_pk.eq(agent))
        .order(presences::changed_at.desc())
        .load(db)?)
}

pub fn any_has_socket(db: &mut Db, agents: &[AgentPk]) -> Result<bool> {
    let connected =
        presences::table.filter(presences::agent_pk.eq_any(agents).and(presences::has_socket));
    Ok(diesel::select(diesel::dsl::exists(connected)).get_result(db)?)
}

pub fn put(db: &mut Db, presence: &Presence) -> Result<()> {
    diesel::delete(presences::table.find((presence.agent_pk, &presence.node_id))).execute(db)?;
    diesel::insert_into(presences::table).values(presence).execute(db)?;
    Ok(())
}

/// Deletes the agent's presence on `node`. If that node had its last WebSocket, also deletes the
/// statuses that it set on other nodes.
pub fn delete(db: &mut Db, agent: AgentPk, node: &str) -> Result<()> {
    let had_socket: Vec<bool> = diesel::delete(presences::table.find((agent, node)))
        .returning(presences::has_socket)
        .load(db)?;
    if had_socket == [true] && !any_has_socket(db, &[agent])? {
        diesel::delete(presences::table.filter(presences::agent_pk.eq(agent))).execute(db)?;
    }
    Ok(())
}
