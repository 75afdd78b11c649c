//! An in-memory cache of identities, so that a send needs no database read before its write.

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

/// An entry takes about half a kilobyte.
const CAPACITY: usize = 50_000;

/// How up to date a lookup must be. On a single server the cache is never stale, so the variants
/// are equivalent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freshness {
    Current,
    /// May be stale. For sends, whose transaction rechecks what another node may have changed.
    Recent,
}

pub struct AgentCache {
    store: Store,
    /// `None` caches an unused handle, since resolving an address tries several handles in turn.
    by_handle: Cache<String, Option<Arc<Agent>>>,
    /// Maps a key's hash to its identity's handle and its credential.
    by_key: Cache<Digest, (Arc<str>, Credential)>,
    /// Counts invalidations, so that a read that raced with one is not cached.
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
        // With several nodes, a cached entry that would reject the request is always reloaded,
        // because a rejected request has no transaction to recheck it.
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
        // The agent's row shows whether its main key is still valid, but not its added keys.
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

    /// Runs `query`, and passes the result to `remember` unless an invalidation raced with it.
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

    /// Evicts `handle`. Called after the commit that changed it, and before anyone is notified.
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
