//! Each owner's quota usage: stored bytes and number of groups.

use std::collections::{BTreeMap, HashSet};

use diesel::prelude::*;

use crate::{
    domain::{identity::agent::Agent, primitives::ids::AgentPk},
    error::Result,
    store::{
        Db,
        db::{prepared::Upsert, schema::quotas},
        identity::agents,
    },
};

#[derive(Clone, Copy, Default, Queryable, Insertable)]
#[diesel(table_name = quotas)]
pub struct QuotaUsage {
    owner_pk: AgentPk,
    pub stored_bytes: i64,
    pub group_count: i64,
}

pub fn get(db: &mut Db, owner: AgentPk) -> Result<QuotaUsage> {
    Ok(quotas::table.find(owner).get_result(db).optional()?.unwrap_or_default())
}

pub fn owners_storing_at_least(db: &mut Db, bytes: i64) -> Result<HashSet<AgentPk>> {
    let full = quotas::table.filter(quotas::stored_bytes.ge(bytes)).select(quotas::owner_pk);
    Ok(full.load(db)?.into_iter().collect())
}

fn add(db: &mut Db, changes: Vec<QuotaUsage>) -> Result<()> {
    insert_each!(db, changes, |rows| {
        let add = "ON CONFLICT (owner_pk) DO UPDATE SET
            stored_bytes = quotas.stored_bytes + excluded.stored_bytes,
            group_count = quotas.group_count + excluded.group_count";
        Upsert(diesel::insert_into(quotas::table).values(rows), add)
    })?;
    Ok(())
}

/// Adds each byte count, which may be negative, to the usage of the agent's quota owner.
pub fn add_bytes(db: &mut Db, changes: &[(AgentPk, i64)]) -> Result<()> {
    let agents = agents::get_many(db, changes.iter().map(|(agent, _)| *agent))?;
    let mut by_owner = BTreeMap::<AgentPk, i64>::new();
    for (agent, bytes) in changes {
        *by_owner.entry(agents.get(agent).map_or(*agent, Agent::quota_owner)).or_default() += bytes;
    }
    let change = |(owner_pk, stored_bytes)| QuotaUsage { owner_pk, stored_bytes, group_count: 0 };
    add(db, by_owner.into_iter().map(change).collect())
}

pub fn add_groups(db: &mut Db, owner_pk: AgentPk, group_count: i64) -> Result<()> {
    add(db, vec![QuotaUsage { owner_pk, stored_bytes: 0, group_count }])
}
