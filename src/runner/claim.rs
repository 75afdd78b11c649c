//! The main loop of `postroom run`: claims runs and works on up to `--jobs` of them at once.

use std::{path::Path, time::Duration};

use anyhow::{Context, ensure};
use futures_util::{StreamExt, stream::FuturesUnordered};
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    client::{
        http::{Client, RETRY_PAUSE, is_busy, segment},
        print,
    },
    domain::{identity::agent::AgentKind, primitives::json::RawJson},
    runner::{child, claimed_run::ClaimedRun, options::RunOptions, prompt::Member, work::Runner},
    shutdown::stop_or_hangup_signal,
};

/// The length of a claim's long poll. It is also how often an idle runner confirms the messages
/// that triggered no run.
const CLAIM_WAIT_MS: u64 = 20_000;
/// At a stop, how long the server gets to take the runs back once their commands have ended.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(5);

/// Coding agents freely read their working directory, and the data directory holds the admin's key.
fn warn_if_in_working_folder(data_dir: &Path) {
    let (Ok(folder), Ok(data_dir)) = (Path::new(".").canonicalize(), data_dir.canonicalize())
    else {
        return;
    };
    if data_dir.starts_with(folder) {
        print::log(&format!(
            "warning: this folder contains the server's data dir, {}. A message could get the \
             command to read the admin's key or other people's mail. Start the runner in another folder.",
            data_dir.display()
        ));
    }
}

/// A wrong address or key is reported at once, so only a busy server is tried again.
async fn identify(client: &Client) -> anyhow::Result<Member> {
    loop {
        match client.call(client.get("/v1/agents/me")).await {
            Err(error) if is_busy(&error) => tokio::time::sleep(RETRY_PAUSE).await,
            me => return me,
        }
    }
}

async fn set_up(client: &Client, options: &RunOptions) -> anyhow::Result<Member> {
    let me = identify(client).await?;
    ensure!(
        me.kind == AgentKind::Agent,
        "{} is a person, and `run` needs an agent's key. Make one with `postroom agent add NAME`, and set POSTROOM_KEY",
        me.handle
    );
    child::check_exists(&options.command[0])?;
    warn_if_in_working_folder(&client.data_dir);
    // Without the `read` scope, the runner would claim runs and then fail each one.
    client.get_with_retries::<Value>("/v1/proactive/settings").await?;
    for handle in options.allowed_senders().unwrap_or_default() {
        let found =
            client.get_with_retries::<Value>(&format!("/v1/agents/{}", segment(handle))).await;
        found.with_context(|| format!("cannot use --allow {handle}"))?;
    }
    let settings = json!({ "enabled": true, "wake_on": options.prompt.then_some("answers") });
    let enable = || client.request(Method::PUT, "/v1/proactive/settings").json(&settings);
    client
        .call_with_retries::<Value>(enable)
        .await
        .context("cannot switch the agent's triggers on")?;
    client.post_with_retries("/v1/proactive/scan", &json!({})).await?;
    Ok(me)
}

pub async fn run(client: &Client, options: RunOptions) -> anyhow::Result<()> {
    let mut stop = std::pin::pin!(stop_or_hangup_signal()?);
    let me = tokio::select! {
        () = &mut stop => return Ok(()),
        me = set_up(client, &options) => me?,
    };
    print::log(&format!("{} is waiting for messages. Stop it with Ctrl-C.", me.handle));

    let runner = Runner::new(client, options, me);
    let (mut working, mut claiming) = (FuturesUnordered::new(), Box::pin(claim(&runner)));
    let outcome = loop {
        tokio::select! {
            () = &mut stop => break Ok(()),
            Some(()) = working.next() => {}
            claimed = &mut claiming, if working.len() < usize::from(runner.options.jobs) => match claimed {
                Ok(run) => {
                    working.push(runner.work(run));
                    claiming = Box::pin(claim(&runner));
                }
                Err(error) => break Err(error),
            },
        }
    };
    drop(claiming);
    runner.stopping.cancel();
    tokio::time::timeout(runner.options.grace + RELEASE_TIMEOUT, working.count()).await.ok();
    outcome
}

async fn claim(Runner { client, options, .. }: &Runner<'_>) -> anyhow::Result<ClaimedRun> {
    #[derive(Deserialize)]
    struct Claimed {
        run: Option<RawJson>,
    }

    let terms = json!({
        "lease_seconds": options.lease, "wait_ms": CLAIM_WAIT_MS, "online": true,
        "merge": options.prompt, "allow": options.allowed_senders(),
    });
    loop {
        let claimed: Claimed =
            client.call_with_retries(|| client.post("/v1/runs/claim").json(&terms)).await?;
        match claimed.run {
            Some(run) => return ClaimedRun::parse(&run),
            None => confirm_pending(client).await?,
        }
    }
}

/// Otherwise a group's messages would fill the mailbox. They stay unread.
async fn confirm_pending(client: &Client) -> anyhow::Result<()> {
    let settings: Value = client.get_with_retries("/v1/proactive/settings").await?;
    if settings["enabled"] != true {
        return Ok(());
    }
    let pending: Vec<Value> = client.get_with_retries("/v1/messages/sync?limit=500").await?;
    if let Some(last) = pending.last() {
        let cursor = json!({ "last_delivery_id": last["delivery_id"] });
        client.respond(client.post("/v1/messages/sync/ack").json(&cursor)).await.ok();
    }
    Ok(())
}
