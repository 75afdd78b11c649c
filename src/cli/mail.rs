//! The `inbox`, `wait` and `tail` commands, which print received messages.

use std::{collections::BTreeMap, process::ExitCode, time::Duration};

use serde::Deserialize;
use serde_json::json;
use tokio::time::{Instant, sleep};

use crate::{
    cli::format::Message,
    client::{
        http::{Client, RETRY_PAUSE, has_error_code, is_busy, is_transient},
        print,
    },
    config::parse_duration,
    domain::primitives::json::RawJson,
    service::messages::mailbox::LONGEST_WAIT,
};

/// The exit status for a timeout, the same as that of `timeout(1)`.
pub const TIMED_OUT: u8 = 124;
const PAGE: usize = 200;

#[derive(clap::Args)]
pub struct InboxOptions {
    /// Only unread messages
    #[arg(long, short)]
    unread: bool,
    /// Only messages from this handle
    #[arg(long, value_name = "HANDLE")]
    from: Option<String>,
    /// How many messages to show, counting from the newest; 100 at most
    #[arg(long, short = 'n', default_value_t = 20)]
    limit: u32,
    /// Mark the messages shown, and all earlier ones in their conversations, as read
    #[arg(long)]
    read: bool,
}

pub async fn inbox(client: &Client, options: InboxOptions) -> anyhow::Result<()> {
    #[derive(Deserialize)]
    struct Inbox {
        messages: Vec<Message>,
    }
    let query = json!({ "unread_only": options.unread, "from": options.from.unwrap_or_default(), "limit": options.limit });
    let response: RawJson = client.call(client.get("/v1/inbox/messages").query(&query)).await?;
    client.show(&response, |Inbox { messages }| match messages.len() {
        0 => "No messages.".to_owned(),
        _ => messages.into_iter().rev().map(Message::describe).collect::<Vec<_>>().join("\n"),
    })?;
    if options.read {
        mark_read(client, &response.decode::<Inbox>()?.messages).await?;
    }
    Ok(())
}

async fn mark_read(client: &Client, messages: &[Message]) -> anyhow::Result<()> {
    let mut in_order: Vec<&Message> = messages.iter().collect();
    in_order.sort_by_key(|message| message.seq);
    let newest: BTreeMap<_, _> =
        in_order.iter().map(|message| (&message.conversation_id, &message.id)).collect();
    for id in newest.values() {
        match client.respond(client.post(&format!("/v1/messages/{id}/read"))).await {
            Err(error) if !has_error_code(&error, "GROUP_DELETED") => return Err(error),
            _ => {}
        }
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct ReceiveOptions {
    /// Leave the messages pending, so that they are delivered again
    #[arg(long, conflicts_with = "read")]
    peek: bool,
    /// Also mark the messages as read
    #[arg(long)]
    read: bool,
}

#[derive(clap::Args)]
pub struct WaitOptions {
    /// Give up after this long, like 30s or 5m, with exit status 124
    #[arg(long, short, value_parser = parse_duration, value_name = "TIME")]
    timeout: Option<Duration>,
    #[command(flatten)]
    receiving: ReceiveOptions,
}

/// Long-polls a mailbox, and keeps going across server restarts.
struct Follower<'a> {
    client: &'a Client,
    options: ReceiveOptions,
    cursor: Option<String>,
    /// Printed, but not yet confirmed.
    unconfirmed: Vec<Message>,
    has_connected: bool,
    is_disconnected: bool,
}

impl<'a> Follower<'a> {
    fn new(client: &'a Client, options: ReceiveOptions) -> Self {
        Self {
            client,
            options,
            cursor: None,
            unconfirmed: Vec::new(),
            has_connected: false,
            is_disconnected: false,
        }
    }

    /// Confirms the previous page, then prints the next. Returns whether it printed anything.
    async fn receive(&mut self, wait: Duration) -> anyhow::Result<bool> {
        self.confirm().await?;
        // The first call does not wait, so that a wrong address or key is reported at once.
        let wait_ms =
            if self.has_connected && !self.is_disconnected { wait.as_millis() } else { 0 };
        let query = [
            ("limit", PAGE.to_string()),
            ("wait_ms", wait_ms.to_string()),
            ("after", self.cursor.clone().unwrap_or_default()),
        ];
        let messages: Vec<RawJson> =
            self.client.call(self.client.get("/v1/messages/sync").query(&query)).await?;
        (self.has_connected, self.is_disconnected) = (true, false);
        for raw in &messages {
            self.client.show(raw, Message::describe)?;
            let message: Message = raw.decode()?;
            self.cursor.clone_from(&message.delivery_id);
            self.unconfirmed.push(message);
        }
        Ok(!messages.is_empty())
    }

    async fn confirm(&mut self) -> anyhow::Result<()> {
        if !self.options.peek && !self.unconfirmed.is_empty() {
            let request = self
                .client
                .post("/v1/messages/sync/ack")
                .json(&json!({ "last_delivery_id": self.cursor }));
            self.client.respond(request).await?;
            if self.options.read {
                mark_read(self.client, &self.unconfirmed).await?;
            }
        }
        self.unconfirmed.clear();
        Ok(())
    }

    async fn receive_with_retries(&mut self, wait: Duration) -> anyhow::Result<bool> {
        match self.receive(wait).await {
            // The server was restored from a backup, so start again from what is pending.
            Err(error) if has_error_code(&error, "INVALID_CURSOR") => {
                (self.cursor, self.unconfirmed) = (None, Vec::new())
            }
            Err(error) if self.has_connected && (is_transient(&error) || is_busy(&error)) => {
                if !std::mem::replace(&mut self.is_disconnected, true) {
                    eprintln!(
                        "Lost the server; trying again. ({})",
                        print::escape_controls(&error.root_cause().to_string())
                    );
                }
                sleep(RETRY_PAUSE).await;
            }
            outcome => return outcome,
        }
        Ok(false)
    }
}

pub async fn wait(client: &Client, options: WaitOptions) -> anyhow::Result<ExitCode> {
    let deadline = options.timeout.map(|timeout| Instant::now() + timeout);
    let left = || {
        deadline.map_or(LONGEST_WAIT, |deadline| deadline.saturating_duration_since(Instant::now()))
    };
    let mut follower = Follower::new(client, options.receiving);
    while !follower.receive_with_retries(left()).await? {
        if left().is_zero() {
            eprintln!("No mail came.");
            return Ok(ExitCode::from(TIMED_OUT));
        }
    }
    while follower.unconfirmed.len() == PAGE {
        follower.receive(Duration::ZERO).await?;
    }
    follower.confirm().await?;
    Ok(ExitCode::SUCCESS)
}

pub async fn tail(client: &Client, options: ReceiveOptions) -> anyhow::Result<()> {
    let mut follower = Follower::new(client, options);
    loop {
        follower.receive_with_retries(LONGEST_WAIT).await?;
    }
}
