//! Executes one claimed run: starts the command, renews the lease, and reports the outcome.

use std::{fs, time::Duration};

use anyhow::{anyhow, bail};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::{
    client::{
        http::{Client, RUN_VARIABLE},
        print::{self, field},
    },
    data_dir::write_private,
    domain::{
        messages::details::Usage,
        primitives::{
            json::{RawJson, parse_body},
            text,
        },
    },
    runner::{child::Child, claimed_run::Run, options::RunOptions, reply::Reply},
};

/// Without this, Claude Code reads any file that a message names as `@path`, even with no tools.
const NO_ATTACHMENTS_VARIABLE: &str = "CLAUDE_CODE_DISABLE_ATTACHMENTS";

/// The interval between empty chunks, well below any sensible `--stream-idle-timeout`.
const KEEP_ALIVE: Duration = Duration::from_millis(500);

pub struct Runner<'a> {
    pub client: &'a Client,
    pub options: RunOptions,
    pub handle: String,
    pub stopping: CancellationToken,
}

pub fn report(line: &str) {
    eprintln!("{}", print::escape_controls(line));
}

impl Runner<'_> {
    pub async fn work(&self, run: Run) {
        let mut reply = Reply::new(self.client, &run);
        let answering = tokio::time::timeout(self.options.timeout, self.answer(&run, &mut reply));
        let timed_out = |_| {
            anyhow!(
                "the command took longer than {}",
                humantime::format_duration(self.options.timeout)
            )
        };
        // Whichever branch finishes first, dropping `answering` kills the command.
        let (verb, error) = tokio::select! {
            biased;
            outcome = answering => match outcome.map_err(timed_out).flatten() {
                Ok(true) => (None, None),
                Ok(false) => (Some("complete"), None),
                Err(error) => (Some("fail"), Some(text::shorten(&format!("{error:#}").replace('\0', ""), 3000))),
            },
            () = self.keep_lease(&run) => (None, None),
            () = self.stopping.cancelled() => (Some("release"), None),
        };
        let path = format!("/v1/runs/{}", run.id);
        if let Some(verb) = verb {
            reply.interrupt().await;
            let body = json!({ "lease_id": run.lease_id, "error": error });
            self.client
                .call_with_retries::<Value>(|| {
                    self.client.post(&format!("{path}/{verb}")).json(&body)
                })
                .await
                .ok();
        }
        let ended: Value = self.client.call(self.client.get(&path)).await.unwrap_or_default();
        let Some(input) = &run.input else { return };
        if ended["status"] == "completed" || ended["status"] == "awaiting_approval" {
            self.client
                .respond(self.client.post(&format!("/v1/messages/{}/read", input.id)))
                .await
                .ok();
        }
        let why = ended["error"].as_str().map(|error| format!(": {error}")).unwrap_or_default();
        report(&format!("{} from {}: {}{why}", input.id, input.sender, field(&ended, "/status")));
    }

    /// Renews the lease. Returns when the run is cancelled, taken over or answered.
    async fn keep_lease(&self, run: &Run) {
        let lease = self.options.lease;
        let beat = json!({ "lease_id": run.lease_id, "lease_seconds": lease, "wait_ms": lease * 1000 / 3 });
        while self
            .client
            .call_with_retries::<Value>(|| {
                self.client.post(&format!("/v1/runs/{}/heartbeat", run.id)).json(&beat)
            })
            .await
            .is_ok()
        {}
    }

    /// Runs the command and streams its output. Returns whether there was a reply.
    async fn answer(&self, run: &Run, reply: &mut Reply<'_>) -> anyhow::Result<bool> {
        let Some(input) = &run.input else { return Ok(false) };
        let folder = tempfile::Builder::new().prefix("postroom-run-").tempdir()?;
        let (history_file, usage_file) =
            (folder.path().join("history.json"), folder.path().join("usage.json"));
        let mut history: Vec<RawJson> = self
            .client
            .call_with_retries(|| self.client.get(&format!("/v1/messages/{}", run.conversation_id)))
            .await?;
        history.reverse();
        write_private(&history_file, RawJson::of(&history).as_ref().as_bytes())?;

        let mut command = self.client.command(&self.options.command, self.options.pass_key);
        command
            .env("POSTROOM_AGENT", &self.handle)
            .env("POSTROOM_SENDER", &input.sender)
            .env("POSTROOM_CONVERSATION_ID", &run.conversation_id)
            .env("POSTROOM_MESSAGE_ID", &input.id)
            .env(RUN_VARIABLE, &run.id)
            .env("POSTROOM_HISTORY_FILE", &history_file)
            .env("POSTROOM_USAGE_FILE", &usage_file);
        if std::env::var_os(NO_ATTACHMENTS_VARIABLE).is_none() {
            command.env(NO_ATTACHMENTS_VARIABLE, "1");
        }
        let mut child = Child::start(command, input.stdin())?;
        loop {
            match tokio::time::timeout(KEEP_ALIVE, child.read()).await {
                Ok(Ok(None)) => break,
                Ok(printed) => reply.write(&printed?.unwrap_or_default()).await?,
                Err(_) => reply.keep_alive().await?,
            }
        }
        if let Some(failure) = child.failure().await? {
            bail!(failure);
        }
        let usage = fs::read(&usage_file)
            .ok()
            .map(|bytes| parse_body(&bytes).and_then(Usage::checked))
            .transpose();
        reply
            .complete(usage.unwrap_or_else(|error| {
                report(&format!("POSTROOM_USAGE_FILE is ignored: {error}"));
                None
            }))
            .await
    }
}
