//! Keeps one agent from taking all the readers, or all of a batch.

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::domain::primitives::ids::AgentPk;

/// Agents share lanes, so that this needs no memory for each. Two seldom meet in one.
const SHARDS: usize = 1024;

pub struct PerAgentLimiter(Vec<Semaphore>);

impl PerAgentLimiter {
    pub fn new(at_once: usize) -> Self {
        Self((0..SHARDS).map(|_| Semaphore::new(at_once)).collect())
    }

    /// An agent that asks for more waits behind its own requests, and ahead of nobody else's.
    pub async fn take(&self, agent: AgentPk) -> SemaphorePermit<'_> {
        let shard = usize::try_from(agent.0).unwrap_or(0) % SHARDS;
        self.0[shard].acquire().await.expect("a lane is never closed")
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn an_agent_waits_only_for_itself() {
        let turns = PerAgentLimiter::new(1);
        let take = |agent| turns.take(AgentPk(agent)).now_or_never();
        let held = take(1).unwrap();
        assert!(take(1).is_none() && take(2).is_some());
        drop(held);
        assert!(take(1).is_some());
    }
}
