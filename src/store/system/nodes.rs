//! What nodes that share a database keep there for each other: presence, and revocations.

use diesel::prelude::*;

use crate::{
    domain::{
        events::event::Event,
        identity::presence::PresenceStatus,
        primitives::{ids::AgentPk, secret::Digest, time::Timestamp},
    },
    error::Result,
    store::{
        Db, Tx,
        db::schema::{nodes, presences, revocations},
    },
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

#[derive(Clone, Queryable, Insertable)]
#[diesel(table_name = revocations, treat_none_as_default_value = false)]
pub struct Revocation {
    pub id: String,
    pub agent_pk: AgentPk,
    /// The hash of a browser session or of a key that has ended.
    pub session: Option<Digest>,
    pub created_at: Timestamp,
}

/// Says whether the node was still known, and so whether its presences are.
pub fn heartbeat(db: &mut Db, node: &str, now: Timestamp) -> Result<bool> {
    let is_known =
        diesel::update(nodes::table.find(node)).set(nodes::seen_at.eq(now)).execute(db)? > 0;
    if !is_known {
        diesel::insert_into(nodes::table)
            .values((nodes::id.eq(node), nodes::seen_at.eq(now)))
            .execute(db)?;
    }
    Ok(is_known)
}

/// Forgets the nodes that have fallen silent. Returns the agents that they knew to be present.
pub fn delete_dead(db: &mut Db, silent_since: Timestamp) -> Result<Vec<AgentPk>> {
    let dead: Vec<String> = diesel::delete(nodes::table.filter(nodes::seen_at.lt(silent_since)))
        .returning(nodes::id)
        .load(db)?;
    Ok(diesel::delete(presences::table.filter(presences::node_id.eq_any(dead)))
        .returning(presences::agent_pk)
        .load(db)?)
}

/// Newest first.
pub fn presences_of(db: &mut Db, agent: AgentPk) -> Result<Vec<Presence>> {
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

pub fn put_presence(db: &mut Db, presence: &Presence) -> Result<()> {
    diesel::delete(presences::table.find((presence.agent_pk, &presence.node_id))).execute(db)?;
    diesel::insert_into(presences::table).values(presence).execute(db)?;
    Ok(())
}

/// With the agent's last socket anywhere, what it declared on other nodes ends too.
pub fn drop_presence(db: &mut Db, agent: AgentPk, node: &str) -> Result<()> {
    let had_socket: Vec<bool> = diesel::delete(presences::table.find((agent, node)))
        .returning(presences::has_socket)
        .load(db)?;
    if had_socket == [true] && !any_has_socket(db, &[agent])? {
        diesel::delete(presences::table.filter(presences::agent_pk.eq(agent))).execute(db)?;
    }
    Ok(())
}

/// Does nothing on a server that is alone.
pub fn revoke(tx: &mut Tx<'_>, agent_pk: AgentPk, session: Option<Digest>) -> Result<()> {
    if tx.settings.node.is_some() {
        let row = Revocation {
            id: uuid::Uuid::now_v7().to_string(),
            agent_pk,
            session,
            created_at: tx.now,
        };
        diesel::insert_into(revocations::table).values(&row).execute(tx.db)?;
        tx.emit(Event::Revoked);
    }
    Ok(())
}

pub fn revocations_since(db: &mut Db, since: Timestamp) -> Result<Vec<Revocation>> {
    Ok(revocations::table.filter(revocations::created_at.gt(since)).load(db)?)
}

pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    diesel::delete(revocations::table.filter(revocations::created_at.lt(made_before)))
        .execute(db)?;
    Ok(())
}
