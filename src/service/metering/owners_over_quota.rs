//! Tracks the owners who have reached their storage quota.

use std::collections::HashSet;

use parking_lot::RwLock;

use crate::{
    domain::{
        identity::agent::Agent,
        metering::quota::{Quota, storage_full},
        primitives::ids::AgentPk,
    },
    error::Result,
    store::{Store, metering::quotas},
};

/// Cached in memory, so that a send checks the quota without a query. Lags by about a second.
#[derive(Default)]
pub struct OwnersOverQuota(RwLock<HashSet<AgentPk>>);

impl OwnersOverQuota {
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
