//! The state that all requests share, and the methods that read and write the database.

use std::sync::Arc;

use actix::Addr;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::{
    actors::{
        bus::Bus,
        presence::PresenceTable,
        rate::SendRate,
        registry::actor::{AgentLink, Attach, Registry},
        socket_time::SocketTime,
        writer::queue::Writer,
    },
    config::Config,
    data_dir::DataDir,
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{ids::AgentPk, public_url::PublicUrl},
    },
    error::{Error, Result},
    metrics::Metrics,
    ops::identity::authentication,
    service::{
        files::{blobs, links},
        identity::key_use,
        metering::owners_over_quota,
        system::{health, limiter::PerAgentLimiter},
    },
    store::{Db, Store, Tx, identity::agent_cache::AgentCache, search::search_index::SearchIndex},
};

/// The shared state of a running server.
pub struct App {
    pub config: Config,
    pub data_dir: DataDir,
    pub base: PublicUrl,
    pub store: Store,
    pub agents: Arc<AgentCache>,
    pub key_use: key_use::LastUse,
    pub owners_over_quota: owners_over_quota::OwnersOverQuota,
    pub health: health::Health,
    pub writer: Writer,
    pub registry: Addr<Registry>,
    /// `None` unless this server is one of several nodes.
    pub bus: Option<Bus>,
    pub metrics: Arc<Metrics>,
    pub rate: Arc<SendRate>,
    pub read_limiter: PerAgentLimiter,
    pub write_limiter: PerAgentLimiter,
    pub presence: Arc<PresenceTable>,
    pub blobs: blobs::Blobs,
    pub signer: links::Signer,
    /// `None` with `--search off`.
    pub search: Option<SearchIndex>,
    pub socket_time: Arc<SocketTime>,
    /// Wakes the webhook worker early. Without it, the worker still finds its work, only later.
    pub webhook_wakeup: Arc<Notify>,
    pub stopping: CancellationToken,
}

impl App {
    /// Runs `work` on one database snapshot, within the caller's limit on concurrent reads.
    pub async fn read<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl FnOnce(&mut Db, &Agent) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (me, _permit) = (caller.agent.clone(), self.read_limiter.take(caller.agent.pk).await);
        self.store.read(move |db| work(db, &me)).await
    }

    /// Runs `work` in a write transaction, after rechecking the caller's credential inside it.
    pub async fn write<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl Fn(&mut Tx<'_>, &Agent) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (pk, credential) = (caller.agent.pk, caller.credential);
        let _permit = self.write_limiter.take(pk).await;
        self.writer
            .run(move |tx| {
                let me = authentication::recheck(tx.db, pk, credential)?;
                work(tx, &me)
            })
            .await
    }

    /// Like [`Self::write`], for a change that notifies others. The caller must be allowed to send,
    /// and the change counts toward its send rate limit.
    pub async fn write_rate_limited<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl Fn(&mut Tx<'_>, &Agent) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.rate.charge(caller.agent.pk)?;
        self.write(caller, move |tx, me| me.check_may_send().and_then(|()| work(tx, me))).await
    }

    pub async fn attach(&self, agent: AgentPk) -> Result<AgentLink> {
        self.registry.send(Attach(agent)).await.map_err(|_| Error::overloaded())
    }
}
