//! A command's stderr: copied to the runner's own, and reported as a step of the run.

use std::{
    io::Write,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use serde_json::json;
use tokio::{io::AsyncReadExt, process::ChildStderr, task::JoinHandle};

use crate::{
    client::{http::Client, print},
    domain::primitives::text,
    runner::{
        child::PIPE_DRAIN_TIMEOUT,
        claimed_run::ClaimedRun,
        terminal::{Terminal, whole_characters},
    },
};

/// How much of the end is kept.
const MAX_BYTES: usize = 8000;
/// Each report is a write to the server's database.
const REPORT_INTERVAL: Duration = Duration::from_millis(500);

pub struct StderrLog {
    terminal: Arc<Mutex<Terminal>>,
    reader: JoinHandle<()>,
    reported: String,
    next_report_at: Instant,
}

impl StderrLog {
    pub fn start(mut stderr: ChildStderr) -> Self {
        let terminal = Arc::<Mutex<Terminal>>::default();
        let shared = terminal.clone();
        let reader = tokio::spawn(async move {
            let mut pending = Vec::with_capacity(4096);
            while let Ok(count @ 1..) = stderr.read_buf(&mut pending).await {
                let mut terminal = shared.lock();
                terminal.write(&pending[pending.len() - count..]);
                terminal.keep_end(MAX_BYTES);
                echo(&mut pending);
            }
        });
        Self { terminal, reader, reported: String::new(), next_report_at: Instant::now() }
    }

    fn text(&self, client: &Client) -> String {
        let text = client.mask_key(self.terminal.lock().text().trim_end());
        text[text.ceil_char_boundary(text.len().saturating_sub(MAX_BYTES))..].to_owned()
    }

    pub fn last_line(&self, client: &Client) -> Option<String> {
        text::to_single_line(self.text(client).lines().last()?, 1000)
    }

    pub async fn report_if_due(&mut self, client: &Client, run: &ClaimedRun) {
        if Instant::now() >= self.next_report_at && self.text(client) != self.reported {
            self.report(client, run, "running").await;
        }
    }

    /// Call this once the command has ended.
    pub async fn finish(&mut self, client: &Client, run: &ClaimedRun, status: &str) {
        if !self.reader.is_finished() {
            tokio::time::timeout(PIPE_DRAIN_TIMEOUT, &mut self.reader).await.ok();
        }
        self.report(client, run, status).await;
    }

    /// A report that fails is not retried, since the log must not hold up the work.
    async fn report(&mut self, client: &Client, run: &ClaimedRun, status: &str) {
        let Some(title) = self.last_line(client) else { return };
        (self.reported, self.next_report_at) =
            (self.text(client), Instant::now() + REPORT_INTERVAL);
        let step = json!({
            "lease_id": run.lease_id, "id": "stderr", "kind": "log",
            "title": title, "status": status, "detail": self.reported,
        });
        client.respond(client.post(&format!("/v1/runs/{}/steps", run.id)).json(&step)).await.ok();
    }
}

/// Prints and removes `bytes`, except for an incomplete character at the end.
fn echo(bytes: &mut Vec<u8>) {
    let complete: Vec<u8> = bytes.drain(..whole_characters(bytes).len()).collect();
    write!(std::io::stderr(), "{}", print::escape_controls(&String::from_utf8_lossy(&complete)))
        .ok();
}
