//! Heartbeats and revocations, shared between nodes through the database.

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
    /// The hash of the browser session or key that was revoked.
    pub session: Option<Digest>,
    pub created_at: Timestamp,
}

/// Records a heartbeat. Returns whether the node still had a row; if not, it has no presences.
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

/// Deletes the nodes with no heartbeat since `silent_since`, and their presences. Returns the
/// agents that were present on those nodes.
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
