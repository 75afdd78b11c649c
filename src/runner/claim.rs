//! The main loop of `postroom run`: claims runs and works on up to `--jobs` of them at once.

use std::{path::Path, time::Duration};

use anyhow::{Context, ensure};
use futures_util::{StreamExt, stream::FuturesUnordered};
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::{
    client::{http::Client, print},
    runner::{
        child,
        claimed_run::Run,
        options::RunOptions,
        work::{Runner, report},
    },
    shutdown::stop_signal,
};

/// The length of a claim's long poll. It is also how often an idle runner reports itself online and
/// confirms messages that triggered no run.
const CLAIM_WAIT_MS: u64 = 20_000;

/// Coding agents freely read their working directory, and the data directory holds the admin's key.
fn warn_if_in_working_folder(data_dir: &Path) {
    let (Ok(folder), Ok(data_dir)) = (Path::new(".").canonicalize(), data_dir.canonicalize())
    else {
        return;
    };
    if data_dir.starts_with(folder) {
        report(&format!(
            "warning: this folder contains the server's data dir, {}. A message could get the \
             command to read the admin's key or other people's mail. Start the runner in another folder.",
            data_dir.display()
        ));
    }
}

pub async fn run(client: &Client, options: RunOptions) -> anyhow::Result<()> {
    let stop = stop_signal()?;
    let me: Value = client.call(client.get("/v1/agents/me")).await?;
    let handle = print::field(&me, "/handle");
    ensure!(
        me["kind"] == "agent",
        "{handle} is a person, and `run` needs an agent's key. Make one with `postroom agent add NAME`, and set POSTROOM_KEY"
    );
    child::check_exists(&options.command[0])?;
    warn_if_in_working_folder(&client.data_dir);
    // Fail early if the key lacks the `read` scope: it would claim runs and then fail each one.
    client.respond(client.get("/v1/proactive/settings")).await?;
    let enable =
        client.request(Method::PUT, "/v1/proactive/settings").json(&json!({ "enabled": true }));
    client.respond(enable).await.context("cannot switch the agent's triggers on")?;
    client.respond(client.post("/v1/proactive/scan")).await?;
    report(&format!("{handle} is waiting for mail. Stop it with Ctrl-C."));

    let runner = Runner { client, options, handle, stopping: CancellationToken::new() };
    let mut working = FuturesUnordered::new();
    let (mut stop, mut claiming) = (std::pin::pin!(stop), Box::pin(runner.claim()));
    let outcome = loop {
        tokio::select! {
            () = &mut stop => break Ok(()),
            Some(()) = working.next() => {}
            claimed = &mut claiming, if working.len() < usize::from(runner.options.jobs) => match claimed {
                Ok(run) => {
                    working.push(runner.work(run));
                    claiming = Box::pin(runner.claim());
                }
                Err(error) => break Err(error),
            },
        }
    };
    drop(claiming);
    runner.stopping.cancel();
    let leaving = async {
        working.count().await;
        client.respond(runner.presence("offline")).await
    };
    tokio::time::timeout(Duration::from_secs(5), leaving).await.ok();
    outcome
}

impl Runner<'_> {
    fn presence(&self, status: &str) -> reqwest::RequestBuilder {
        self.client.request(Method::PUT, "/v1/presence").json(&json!({ "status": status }))
    }

    async fn claim(&self) -> anyhow::Result<Run> {
        #[derive(Deserialize)]
        struct Claimed {
            run: Option<Run>,
        }
        let terms = json!({ "lease_seconds": self.options.lease, "wait_ms": CLAIM_WAIT_MS });
        loop {
            let _: Value = self.client.call_with_retries(|| self.presence("online")).await?;
            if let Claimed { run: Some(run) } = self
                .client
                .call_with_retries(|| self.client.post("/v1/runs/claim").json(&terms))
                .await?
            {
                return Ok(run);
            }
            self.confirm_pending().await?;
        }
    }

    /// Confirms pending messages, which stay unread. Otherwise group messages that trigger no run
    /// would fill the mailbox.
    async fn confirm_pending(&self) -> anyhow::Result<()> {
        let settings: Value =
            self.client.call_with_retries(|| self.client.get("/v1/proactive/settings")).await?;
        if settings["enabled"] != true {
            return Ok(());
        }
        let pending: Vec<Value> = self
            .client
            .call_with_retries(|| self.client.get("/v1/messages/sync?limit=500"))
            .await?;
        if let Some(last) = pending.last() {
            let cursor = json!({ "last_delivery_id": last["delivery_id"] });
            self.client.respond(self.client.post("/v1/messages/sync/ack").json(&cursor)).await.ok();
        }
        Ok(())
    }
}
