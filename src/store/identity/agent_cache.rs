//! Identities kept in memory, so that a send needs no read before its write.

use std::sync::Arc;

use parking_lot::Mutex;
use quick_cache::sync::Cache;

use crate::{
    domain::{
        identity::{agent::Agent, key::Credential},
        primitives::secret::Digest,
    },
    error::Result,
    store::{
        Db, Store,
        identity::{agents, keys},
    },
};

/// About half a kilobyte each.
const CAPACITY: usize = 50_000;

/// On a server that is alone, the cache is never stale, and these are the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freshness {
    Current,
    /// For a send, whose commit checks all that another node may just have changed.
    Recent,
}

pub struct AgentCache {
    store: Store,
    /// `None` records that a handle is free, since addresses try several in turn.
    by_handle: Cache<String, Option<Arc<Agent>>>,
    /// Each key's handle and limits.
    by_key: Cache<Digest, (Arc<str>, Credential)>,
    /// Counts changes, so that a read which raced one is not remembered.
    changes: Mutex<u64>,
}

impl AgentCache {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            by_handle: Cache::new(CAPACITY),
            by_key: Cache::new(CAPACITY),
            changes: Mutex::new(0),
        }
    }

    pub async fn by_handle(&self, handle: &str) -> Result<Option<Arc<Agent>>> {
        self.find(handle, Freshness::Current).await
    }

    pub async fn find(&self, handle: &str, freshness: Freshness) -> Result<Option<Arc<Agent>>> {
        // What would end in a refusal is never taken on trust, since that has no commit.
        let is_usable = |known: &Option<Arc<Agent>>| {
            self.store.settings.node.is_none()
                || freshness == Freshness::Recent
                    && known.as_ref().is_some_and(|agent| agent.check_active().is_ok())
        };
        if let Some(known) = self.by_handle.get(handle).filter(is_usable) {
            return Ok(known);
        }
        let wanted = handle.to_owned();
        let load = move |db: &mut Db| Ok(agents::by_handle(db, &wanted)?.map(Arc::new));
        self.load(load, |found| self.by_handle.insert(handle.to_owned(), found.clone())).await
    }

    pub async fn by_key(
        &self,
        key_hash: Digest,
        freshness: Freshness,
    ) -> Result<Option<(Arc<Agent>, Credential)>> {
        // An agent's record says whether its main key still works, and nothing of its other keys.
        let is_usable = |(_, credential): &(Arc<str>, Credential)| {
            credential.added_key.is_none()
                || self.store.settings.node.is_none()
                || freshness == Freshness::Recent
        };
        if let Some((handle, credential)) = self.by_key.get(&key_hash).filter(is_usable)
            && let Some(agent) = self.find(&handle, freshness).await?
            && credential.check_against(&agent).is_ok()
        {
            return Ok(Some((agent, credential)));
        }
        let load = move |db: &mut Db| {
            let Some(key) = keys::by_hash(db, key_hash)? else { return Ok(None) };
            Ok(Some((Arc::new(agents::get(db, key.agent_pk)?), key.credential())))
        };
        let found = self.load(load, |found| {
            if let Some((agent, credential)) = found {
                self.by_handle.insert(agent.handle.clone(), Some(agent.clone()));
                self.by_key.insert(key_hash, (agent.handle.as_str().into(), *credential));
            }
        });
        Ok(found.await?.filter(|(agent, credential)| credential.check_against(agent).is_ok()))
    }

    /// Calls `remember` unless a change raced the query.
    async fn load<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut Db) -> Result<T> + Send + 'static,
        remember: impl FnOnce(&T),
    ) -> Result<T> {
        let changes_before = *self.changes.lock();
        let found = self.store.read(query).await?;
        let changes = self.changes.lock();
        if *changes == changes_before {
            remember(&found);
        }
        Ok(found)
    }

    /// Called after the commit that changed `handle`, and before anyone is told of it.
    pub fn forget(&self, handle: &str) {
        let mut changes = self.changes.lock();
        *changes += 1;
        self.by_handle.remove(handle);
    }

    pub fn forget_key(&self, key_hash: Digest) {
        let mut changes = self.changes.lock();
        *changes += 1;
        self.by_key.remove(&key_hash);
    }

    pub fn forget_all(&self) {
        let mut changes = self.changes.lock();
        *changes += 1;
        self.by_handle.clear();
        self.by_key.clear();
    }
}
