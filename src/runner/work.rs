//! One run, from its claim to its end.

use std::{
    cell::RefCell,
    collections::HashMap,
    rc::{Rc, Weak},
};

use anyhow::anyhow;
use serde_json::{Value, json};
use tokio::{sync::Mutex, time::timeout};
use tokio_util::sync::CancellationToken;

use crate::{
    client::{
        http::Client,
        print::{self, field},
    },
    domain::primitives::text,
    runner::{claimed_run::ClaimedRun, job::Job, options::RunOptions, prompt::Member},
};

pub struct Runner<'a> {
    pub client: &'a Client,
    pub options: RunOptions,
    pub me: Member,
    pub stopping: CancellationToken,
    /// By conversation. The server hands out the next run while a cancelled command is still ending.
    locks: RefCell<HashMap<String, Weak<Mutex<()>>>>,
}

enum Ending {
    /// The reply has ended the run, or the run was cancelled or taken over.
    AlreadyEnded,
    Silent,
    Failed(anyhow::Error),
    RunnerStopping,
}

impl<'a> Runner<'a> {
    pub fn new(client: &'a Client, options: RunOptions, me: Member) -> Self {
        Self { client, options, me, stopping: CancellationToken::new(), locks: RefCell::default() }
    }

    pub async fn work(&self, run: ClaimedRun) {
        let lease_lost = CancellationToken::new();
        let heartbeats = async {
            self.keep_lease(&run).await;
            lease_lost.cancel();
            std::future::pending().await
        };
        tokio::select! {
            () = self.attempt(&run, &lease_lost) => {}
            () = heartbeats => {}
        }
        self.log_result(&run).await;
    }

    /// Returns when the run is no longer this runner's.
    async fn keep_lease(&self, run: &ClaimedRun) {
        let (path, lease) = (format!("/v1/runs/{}/heartbeat", run.id), self.options.lease);
        let body = json!({ "lease_id": run.lease_id, "lease_seconds": lease, "wait_ms": lease * 1000 / 3, "online": true });
        while self.client.post_with_retries(&path, &body).await.is_ok() {}
    }

    fn conversation_lock(&self, id: &str) -> Rc<Mutex<()>> {
        let mut locks = self.locks.borrow_mut();
        locks.retain(|_, lock| lock.strong_count() > 0);
        let lock = locks.get(id).and_then(Weak::upgrade).unwrap_or_default();
        locks.insert(id.to_owned(), Rc::downgrade(&lock));
        lock
    }

    /// The command has ended before the server is told, so it never overlaps with the next attempt.
    async fn attempt(&self, run: &ClaimedRun, lease_lost: &CancellationToken) {
        let lock = self.conversation_lock(&run.conversation_id);
        let _guard = lock.lock().await;
        let mut job = Job::new(self.client, &self.options, &self.me, run);
        let limit = self.options.timeout;
        let outcome = async {
            match timeout(limit, job.run()).await {
                Ok(Ok(true)) => Ending::AlreadyEnded,
                Ok(Ok(false)) => Ending::Silent,
                Ok(Err(error)) => Ending::Failed(error),
                Err(_) => Ending::Failed(anyhow!(
                    "the command took longer than {}",
                    humantime::format_duration(limit)
                )),
            }
        };
        let ending = tokio::select! {
            biased;
            () = lease_lost.cancelled() => Ending::AlreadyEnded,
            () = self.stopping.cancelled() => Ending::RunnerStopping,
            ending = outcome => ending,
        };
        job.stop().await;
        let (action, error) = match ending {
            Ending::AlreadyEnded => return,
            Ending::Silent => ("complete", None),
            Ending::RunnerStopping => ("release", None),
            Ending::Failed(error) => {
                lease_lost.run_until_cancelled(job.report_partial_work()).await;
                ("fail", Some(text::shorten(&format!("{error:#}").replace('\0', ""), 3000)))
            }
        };
        let report = json!({ "lease_id": run.lease_id, "error": error });
        self.client.post_with_retries(&format!("/v1/runs/{}/{action}", run.id), &report).await.ok();
    }

    async fn log_result(&self, run: &ClaimedRun) {
        let client = self.client;
        let ended: Value =
            client.call(client.get(&format!("/v1/runs/{}", run.id))).await.unwrap_or_default();
        let Some(input) = run.inputs.last() else { return };
        if ended["status"] == "completed" || ended["status"] == "awaiting_approval" {
            client.respond(client.post(&format!("/v1/messages/{}/read", input.id))).await.ok();
        }
        let why = match ended["error"].as_str() {
            Some(error) => format!(": {error}"),
            None if ended["status"] == "pending" => ", and will be started again".to_owned(),
            None => String::new(),
        };
        print::log(&format!(
            "{} from {}: {}{why}",
            input.id,
            input.sender,
            field(&ended, "/status")
        ));
    }
}
