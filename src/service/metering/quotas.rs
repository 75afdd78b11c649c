//! What an owner has in use, and who has no storage left.

use std::collections::HashSet;

use parking_lot::RwLock;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::agent::Agent,
        metering::quota::{Quota, storage_full},
        primitives::ids::AgentPk,
    },
    error::Result,
    store::{Db, Store, identity::agents, metering::quotas},
};

/// Kept in memory, so that the storage limit costs a send no query. It is about a second behind.
#[derive(Default)]
pub struct FullOwners(RwLock<HashSet<AgentPk>>);

impl FullOwners {
    pub async fn refresh(&self, store: &Store) -> Result<()> {
        if let Some(limit) = store.settings.quota.stored_bytes {
            let full = store.read(move |db| quotas::owners_storing_at_least(db, limit)).await?;
            *self.0.write() = full;
        }
        Ok(())
    }

    pub fn check(&self, sender: &Agent, quota: Quota) -> Result<()> {
        match quota.stored_bytes {
            Some(limit) if self.0.read().contains(&sender.quota_owner()) => {
                Err(storage_full(limit))
            }
            _ => Ok(()),
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = QuotaUse)]
pub struct Use {
    used: i64,
    /// Null if there is none.
    limit: Option<i64>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Quota)]
pub struct QuotaView {
    agents: Use,
    groups: Use,
    stored_bytes: Use,
}

pub fn view(db: &mut Db, me: &Agent, quota: Quota) -> Result<QuotaView> {
    let used = quotas::get(db, me.quota_owner())?;
    Ok(QuotaView {
        agents: Use { used: agents::count_owned_by(db, me.quota_owner())?, limit: quota.agents },
        groups: Use { used: used.group_count, limit: quota.groups },
        stored_bytes: Use { used: used.stored_bytes.max(0), limit: quota.stored_bytes },
    })
}
