//! What a command prints, as a streamed message.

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
    /// All of it, in case a restart of the server ends the stream and it must begin again.
    text: String,
    stream: Option<Open>,
}

impl<'a> Reply<'a> {
    pub fn new(client: &'a Client, run: &'a Run) -> Self {
        Self { client, run, text: String::new(), stream: None }
    }

    /// As in a shell's `$(…)`, the line breaks at the end are no part of it.
    fn trimmed_text(&self) -> &str {
        Some(self.text.trim_end_matches(['\r', '\n']))
            .filter(|text| !text.trim().is_empty())
            .unwrap_or_default()
    }

    pub async fn write(&mut self, text: &str) -> anyhow::Result<()> {
        self.text.push_str(text);
        // One line break may follow a text of the full length.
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

    /// Sends what is new, which may be nothing.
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
        // An agent may draft, but a person decides what a customer reads.
        if self.run.is_for_customer() {
            (body["audience"], body["mode"]) = (json!("customer"), json!("draft"));
        }
        loop {
            match self
                .client
                .call_with_retries::<Value>(|| self.client.post("/v1/messages").json(&body))
                .await
            {
                // The last stream is still being ended. If the run is lost, its heartbeat ends this.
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

    /// Says whether there was anything to send.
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

    /// Readers keep all that they have seen. If this fails, the run's end keeps what was saved.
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
