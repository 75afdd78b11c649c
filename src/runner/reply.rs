//! A run's reply, streamed while the command prints it.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::{
    client::{
        http::{Client, RETRY_PAUSE, has_error_code},
        print::field,
    },
    domain::{
        messages::{
            content::{Attachment, MAX_TEXT_CHARS},
            details::Usage,
        },
        primitives::text,
    },
    runner::claimed_run::ClaimedRun,
};

/// Well below any sensible `--stream-idle-timeout`.
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_millis(500);

struct OpenStream {
    path: String,
    next_index: u32,
    sent_bytes: usize,
    written_at: Instant,
}

pub struct Reply<'a> {
    client: &'a Client,
    run: &'a ClaimedRun,
    /// The output as it was when it was last streamed.
    shown: String,
    /// All chunks so far. A restart of the server ends the stream, and they are then sent again.
    streamed: String,
    stream: Option<OpenStream>,
}

/// As in a shell's `$(…)`, line breaks at the end are removed. Blank text becomes empty.
pub fn trim(text: &str) -> &str {
    if text.trim().is_empty() { "" } else { text.trim_end_matches(['\r', '\n']) }
}

impl<'a> Reply<'a> {
    pub fn new(client: &'a Client, run: &'a ClaimedRun) -> Self {
        Self { client, run, shown: String::new(), streamed: String::new(), stream: None }
    }

    /// Streams what is new in `text`, which is the output so far.
    pub async fn show(&mut self, text: &str) -> anyhow::Result<()> {
        let text = trim(text);
        if self.shown.starts_with(text) {
            return Ok(());
        }
        let addition = text::addition(&self.shown, text);
        if self.streamed.chars().count() + addition.chars().count() > MAX_TEXT_CHARS {
            return Ok(());
        }
        self.streamed.push_str(&addition);
        text.clone_into(&mut self.shown);
        self.push().await
    }

    pub async fn keep_alive(&mut self) -> anyhow::Result<()> {
        let is_due = |stream: &OpenStream| stream.written_at.elapsed() >= KEEP_ALIVE_INTERVAL;
        if self.stream.as_ref().is_some_and(is_due) { self.push().await } else { Ok(()) }
    }

    /// Keeps the stream from timing out while `work` runs.
    pub async fn keep_alive_during<T>(
        &mut self,
        work: impl Future<Output = T>,
    ) -> anyhow::Result<T> {
        let mut work = std::pin::pin!(work);
        loop {
            match tokio::time::timeout(KEEP_ALIVE_INTERVAL, &mut work).await {
                Ok(done) => return Ok(done),
                Err(_) => self.keep_alive().await?,
            }
        }
    }

    /// False after a request was abandoned midway, which leaves the stream's state unknown.
    pub fn is_resumable(&self) -> bool {
        self.stream.is_some() || self.streamed.is_empty()
    }

    /// Sends the text that the stream lacks, which may be none.
    async fn push(&mut self) -> anyhow::Result<()> {
        loop {
            let OpenStream { path, next_index, sent_bytes, .. } = match self.stream.take() {
                Some(stream) => stream,
                None => self.open().await?,
            };
            let chunk = json!({ "index": next_index, "text": self.streamed[sent_bytes..] });
            let outcome = self.client.post_with_retries(&format!("{path}/chunks"), &chunk).await;
            if !outcome.as_ref().is_err_and(|error| has_error_code(error, "STREAM_CLOSED")) {
                self.stream = Some(OpenStream {
                    path,
                    next_index: next_index + 1,
                    sent_bytes: self.streamed.len(),
                    written_at: Instant::now(),
                });
                return outcome.map(drop);
            }
        }
    }

    async fn open(&self) -> anyhow::Result<OpenStream> {
        let opened = self.send(json!({ "streaming": true })).await?;
        let path = format!("/v1/messages/{}", field(&opened, "/id"));
        Ok(OpenStream { path, next_index: 0, sent_bytes: 0, written_at: Instant::now() })
    }

    async fn send(&self, mut body: Value) -> anyhow::Result<Value> {
        let ClaimedRun { id, lease_id, conversation_id, .. } = self.run;
        (body["run_id"], body["lease_id"]) = (json!(id), json!(lease_id));
        body["conversation_id"] = json!(conversation_id);
        body["client_msg_id"] = json!(uuid::Uuid::new_v4().to_string());
        // An agent may draft, but a person decides what a customer reads.
        if self.run.is_for_customer() {
            (body["audience"], body["mode"]) = (json!("customer"), json!("draft"));
        }
        loop {
            match self.client.post_with_retries("/v1/messages", &body).await {
                // The last stream is still being ended. If the run is lost, its heartbeat ends this loop.
                Err(error) if has_error_code(&error, "RUN_CONFLICT") => {
                    tokio::time::sleep(RETRY_PAUSE).await
                }
                sent => return sent,
            }
        }
    }

    /// Sends the reply with its final text. Returns whether there was anything to send.
    pub async fn complete(
        &mut self,
        text: &str,
        attachments: &[Attachment],
        usage: Option<Usage>,
    ) -> anyhow::Result<bool> {
        if text.is_empty() {
            return self.send_files_only(attachments, usage).await;
        }
        let replacement = (text != self.streamed).then_some(text);
        let ending = json!({ "usage": usage, "text": replacement, "attachments": attachments });
        loop {
            if let Some(OpenStream { path, .. }) = &self.stream {
                match self.client.post_with_retries(&format!("{path}/complete"), &ending).await {
                    Err(error) if has_error_code(&error, "STREAM_CLOSED") => {}
                    outcome => return outcome.map(|_| true),
                }
            }
            self.push().await?;
        }
    }

    async fn send_files_only(
        &mut self,
        attachments: &[Attachment],
        usage: Option<Usage>,
    ) -> anyhow::Result<bool> {
        // The command has erased what it printed.
        if let Some(OpenStream { path, .. }) = self.stream.take() {
            self.client.post_with_retries(&format!("{path}/cancel"), &json!({})).await.ok();
        }
        let [Attachment::File { attachment_id }, others @ ..] = attachments else {
            return Ok(false);
        };
        let body = json!({ "content": { "attachment_id": attachment_id }, "attachments": others, "usage": usage });
        self.send(body).await.map(|_| true)
    }
}
