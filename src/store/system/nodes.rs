//! What nodes that share a database record for each other: heartbeats and revocations.

use diesel::prelude::*;

use crate::{
    domain::primitives::{ids::AgentPk, secret::Digest, time::Timestamp},
    error::Result,
    store::{
        Db,
        db::schema::{nodes, presences, revocations},
    },
};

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

pub fn insert_revocation(db: &mut Db, row: &Revocation) -> Result<()> {
    diesel::insert_into(revocations::table).values(row).execute(db)?;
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
