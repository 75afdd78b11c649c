//! Limits each agent's concurrency, so that none takes every read connection or a whole write
//! batch.

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::domain::primitives::ids::AgentPk;

/// Agents share a fixed set of semaphores, so no memory is needed per agent. Collisions are rare.
const SHARDS: usize = 1024;

pub struct PerAgentLimiter(Vec<Semaphore>);

impl PerAgentLimiter {
    pub fn new(at_once: usize) -> Self {
        Self((0..SHARDS).map(|_| Semaphore::new(at_once)).collect())
    }

    /// Waits for a permit. An agent over its limit delays only requests in its own shard.
    pub async fn take(&self, agent: AgentPk) -> SemaphorePermit<'_> {
        let shard = usize::try_from(agent.0).unwrap_or(0) % SHARDS;
        self.0[shard].acquire().await.expect("the semaphore is never closed")
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn an_agent_waits_only_for_itself() {
        let limiter = PerAgentLimiter::new(1);
        let take = |agent| limiter.take(AgentPk(agent)).now_or_never();
        let permit = take(1).unwrap();
        assert!(take(1).is_none() && take(2).is_some());
        drop(permit);
        assert!(take(1).is_some());
    }
}
