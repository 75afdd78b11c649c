//! The `send` command: uploads any attachments, then sends a message with retries.

use std::{
    io::{self, IsTerminal, Read},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::Value;

use crate::{
    client::{
        files,
        http::{Client, is_transient, segment},
    },
    config::parse_duration,
    domain::{
        messages::content::{Attachment, Content},
        primitives::{
            ids::ConversationId,
            json::{self, RawJson},
            time::Timestamp,
        },
    },
};

/// In total, long enough to outlast a server restart.
const RETRY_PAUSES_MS: [u64; 4] = [100, 300, 900, 2000];

#[derive(clap::Args)]
pub struct Options {
    /// A handle, or the id of a group or conversation
    to: String,
    /// The text; put `--` before text that starts with a dash. It is read from stdin if it is `-`,
    /// or if no text, file or data is given
    text: Vec<String>,
    /// Attach a file; can be given several times
    #[arg(long, short, value_name = "PATH")]
    file: Vec<PathBuf>,
    /// A JSON object to send as structured data
    #[arg(long, value_name = "JSON")]
    data: Option<RawJson>,
    /// The message to reply to
    #[arg(long, value_name = "MESSAGE_ID")]
    reply_to: Option<String>,
    /// The message's category, such as delegation, status or escalation
    #[arg(long)]
    category: Option<String>,
    /// Save it as a draft, which is sent only when a person approves it
    #[arg(long)]
    draft: bool,

    /// Send it later: a time like 2030-01-31T09:00:00+01:00, or a delay like 2h
    #[arg(long, value_name = "TIME")]
    at: Option<String>,

    /// In a case: write to the customer instead of adding a staff note
    #[arg(long)]
    to_customer: bool,

    /// Your own id for this message; repeating the id sends no duplicate [default: random]
    #[arg(long)]
    id: Option<String>,
}

#[derive(Serialize)]
struct Body {
    to: String,
    client_msg_id: String,
    content: Content,
    reply_to: Option<String>,
    category: Option<String>,
    attachments: Vec<Attachment>,
    mode: Option<&'static str>,
    audience: Option<&'static str>,
    scheduled_at: Option<String>,
}

pub fn text_or_stdin(words: &[String]) -> anyhow::Result<String> {
    match words {
        [] => ensure!(!io::stdin().is_terminal(), "give the text after the address, or pipe it in"),
        [dash] if dash == "-" => {}
        words => return Ok(words.join(" ")),
    }
    let mut bytes = Vec::new();
    io::stdin().take(json::MAX_BYTES as u64).read_to_end(&mut bytes)?;
    ensure!(bytes.len() < json::MAX_BYTES, "stdin is too long for a message; send it with --file");
    let text =
        json::decode_text(&bytes).context("cannot read stdin as text; send it with --file")?;
    let text = text.trim_end_matches(['\r', '\n']);
    ensure!(!text.is_empty(), "stdin was empty, so there is nothing to send");
    Ok(text.to_owned())
}

pub async fn run(client: &Client, options: Options) -> anyhow::Result<()> {
    let needs_text = !options.text.is_empty() || options.file.is_empty() && options.data.is_none();
    let text = needs_text.then(|| text_or_stdin(&options.text)).transpose()?;
    if !options.file.is_empty() {
        // Check the address first, so that a wrong one does not waste an upload.
        let kind =
            if options.to.parse::<ConversationId>().is_ok() { "conversations" } else { "agents" };
        client.respond(client.get(&format!("/v1/{kind}/{}", segment(&options.to)))).await?;
    }
    let mut uploads = Vec::new();
    for path in &options.file {
        uploads.push(
            files::upload(client, path)
                .await
                .with_context(|| format!("cannot attach {}", path.display()))?,
        );
    }
    let mut uploads = uploads.into_iter();
    let body = Body {
        to: options.to,
        client_msg_id: options.id.unwrap_or_else(|| uuid::Uuid::new_v4().to_string()),
        content: Content { text, data: options.data, attachment_id: uploads.next() },
        reply_to: options.reply_to,
        category: options.category,
        mode: options.draft.then_some("draft"),
        audience: options.to_customer.then_some("customer"),
        scheduled_at: options.at.map(|at| {
            parse_duration(&at).map_or(at, |delay| Timestamp::now().plus(delay).to_string())
        }),
        attachments: uploads.map(|attachment_id| Attachment::File { attachment_id }).collect(),
    };
    let mut pauses = RETRY_PAUSES_MS.into_iter();
    let response = loop {
        match (client.respond(client.post("/v1/messages").json(&body)).await, pauses.next()) {
            (Err(error), Some(pause)) if is_transient(&error) => {
                tokio::time::sleep(Duration::from_millis(pause)).await
            }
            (outcome, _) => break outcome?,
        }
    };
    let is_repeat = response.status() == 200 && pauses.len() + 1 == RETRY_PAUSES_MS.len();
    let answer: RawJson = response.json().await?;
    let Sent { id, conversation_id, warnings, state, scheduled_at } = answer.decode()?;
    ensure!(warnings.is_none(), "nothing was sent: this --id belongs to a different message, {id}");
    let outcome = if state == "draft" {
        format!("Held as the draft {id}, until a person approves it.")
    } else if state == "scheduled" {
        format!("Scheduled {id} for {}.", scheduled_at.unwrap_or_default())
    } else if state != "sent" {
        format!("Nothing was sent: this --id belongs to {id}, which is {state}.")
    } else if is_repeat {
        format!("Already sent as {id}; nothing new was sent.")
    } else {
        format!("Sent {id} to {}.", recipient(client, &conversation_id).await.unwrap_or(body.to))
    };
    client.show(&answer, |_: IgnoredAny| outcome)
}

#[derive(Deserialize)]
struct Sent {
    id: String,
    conversation_id: String,
    warnings: Option<Vec<String>>,
    state: String,
    scheduled_at: Option<String>,
}

/// Returns the handle that the address resolved to. Errors are ignored: the message has been sent.
async fn recipient(client: &Client, conversation: &str) -> Option<String> {
    let found: Value =
        client.call(client.get(&format!("/v1/conversations/{conversation}"))).await.ok()?;
    found["participants"][0]["handle"].as_str().map(str::to_owned)
}
