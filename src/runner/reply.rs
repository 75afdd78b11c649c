//! Streams a command's output to the server as the run's reply.

use anyhow::ensure;
use serde_json::{Value, json};

use crate::{
    client::{
        http::{Client, RETRY_PAUSE, has_error_code},
        print::field,
    },
    domain::messages::{content::MAX_TEXT_CHARS, details::Usage},
    runner::claimed_run::Run,
};

struct Open {
    path: String,
    next_index: u32,
    sent_bytes: usize,
}

pub struct Reply<'a> {
    client: &'a Client,
    run: &'a Run,
    /// All output so far, kept to resend in a new stream if a server restart closes the current
    /// one.
    text: String,
    stream: Option<Open>,
}

impl<'a> Reply<'a> {
    pub fn new(client: &'a Client, run: &'a Run) -> Self {
        Self { client, run, text: String::new(), stream: None }
    }

    /// Returns the text without trailing line breaks, like a shell's `$(…)`, or "" if it is blank.
    fn trimmed_text(&self) -> &str {
        Some(self.text.trim_end_matches(['\r', '\n']))
            .filter(|text| !text.trim().is_empty())
            .unwrap_or_default()
    }

    pub async fn write(&mut self, text: &str) -> anyhow::Result<()> {
        self.text.push_str(text);
        // Trailing line breaks do not count toward the limit, but the buffer is capped at twice it.
        let excess = self
            .trimmed_text()
            .char_indices()
            .nth(MAX_TEXT_CHARS)
            .or(self.text.char_indices().nth(2 * MAX_TEXT_CHARS));
        if excess.is_some() {
            self.text = self.text.chars().take(MAX_TEXT_CHARS).collect();
        }
        if self.trimmed_text().len() > self.stream.as_ref().map_or(0, |open| open.sent_bytes) {
            self.push().await?;
        }
        ensure!(
            excess.is_none(),
            "the command printed more than the {MAX_TEXT_CHARS} characters that a message can have"
        );
        Ok(())
    }

    pub async fn keep_alive(&mut self) -> anyhow::Result<()> {
        if self.stream.is_some() { self.push().await } else { Ok(()) }
    }

    /// Sends the unsent text, even if empty, as one chunk. Opens a new stream if none is open.
    async fn push(&mut self) -> anyhow::Result<()> {
        loop {
            let Open { path, next_index, sent_bytes } = match self.stream.take() {
                Some(open) => open,
                None => self.open().await?,
            };
            let chunk = json!({ "index": next_index, "text": self.trimmed_text()[sent_bytes..] });
            let outcome = self
                .client
                .call_with_retries::<Value>(|| {
                    self.client.post(&format!("{path}/chunks")).json(&chunk)
                })
                .await;
            if !outcome.as_ref().is_err_and(|error| has_error_code(error, "STREAM_CLOSED")) {
                self.stream = Some(Open {
                    path,
                    next_index: next_index + 1,
                    sent_bytes: self.trimmed_text().len(),
                });
                return outcome.map(drop);
            }
        }
    }

    async fn open(&self) -> anyhow::Result<Open> {
        let Run { id, lease_id, conversation_id, .. } = self.run;
        let mut body = json!({ "conversation_id": conversation_id, "client_msg_id": uuid::Uuid::new_v4().to_string(), "streaming": true, "run_id": id, "lease_id": lease_id });
        // A reply to a customer is a draft, so that a person approves what the customer reads.
        if self.run.is_for_customer() {
            (body["audience"], body["mode"]) = (json!("customer"), json!("draft"));
        }
        loop {
            match self
                .client
                .call_with_retries::<Value>(|| self.client.post("/v1/messages").json(&body))
                .await
            {
                // The previous stream is still closing. If the lease is lost, the failing heartbeat
                // cancels this loop.
                Err(error) if has_error_code(&error, "RUN_CONFLICT") => {
                    tokio::time::sleep(RETRY_PAUSE).await
                }
                opened => {
                    return Ok(Open {
                        path: format!("/v1/messages/{}", field(&opened?, "/id")),
                        next_index: 0,
                        sent_bytes: 0,
                    });
                }
            }
        }
    }

    /// Completes the stream. Returns whether there was a reply to send.
    pub async fn complete(&mut self, usage: Option<Usage>) -> anyhow::Result<bool> {
        while let Some(Open { path, .. }) = &self.stream {
            match self
                .client
                .call_with_retries::<Value>(|| {
                    self.client.post(&format!("{path}/complete")).json(&json!({ "usage": usage }))
                })
                .await
            {
                Err(error) if has_error_code(&error, "STREAM_CLOSED") => self.push().await?,
                outcome => return outcome.map(|_| true),
            }
        }
        Ok(false)
    }

    /// Ends the stream as interrupted, so that readers keep all the text that they have seen. If
    /// this request fails, ending the run keeps only the text that the server had saved.
    pub async fn interrupt(&mut self) {
        if let Some(Open { path, .. }) = self.stream.take().filter(|_| !self.run.is_for_customer())
        {
            self.client
                .respond(
                    self.client
                        .post(&format!("{path}/complete"))
                        .json(&json!({ "interrupted": true })),
                )
                .await
                .ok();
        }
    }
}
