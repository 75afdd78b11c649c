//! The `draft` command: manages drafts and scheduled messages.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    cli::format::Message,
    client::{
        http::{Client, non_empty, segment},
        print::field,
    },
};

#[derive(clap::Subcommand)]
pub enum Action {
    /// List the drafts that are waiting for approval
    List {
        /// Show scheduled messages instead
        #[arg(long)]
        scheduled: bool,
    },
    /// Approve a draft
    Approve {
        #[arg(value_parser = non_empty)]
        message_id: String,
        /// The version that you read; approval fails if the draft has been edited since
        #[arg(long, default_value_t = 1)]
        version: u32,
    },
    /// Reject a draft
    Reject {
        #[arg(value_parser = non_empty)]
        message_id: String,
        /// The reason, which the draft's author sees
        #[arg(long)]
        reason: Option<String>,
        /// Have the agent run again with the reason, and write a new draft
        #[arg(long)]
        retry: bool,
    },
    /// Cancel a draft or a scheduled message
    Cancel {
        #[arg(value_parser = non_empty)]
        message_id: String,
    },
}

pub async fn run(client: &Client, action: Action) -> anyhow::Result<()> {
    #[derive(Deserialize)]
    struct Listed {
        messages: Vec<Message>,
    }
    let (id, verb, body) = match action {
        Action::List { scheduled } => {
            let describe = |Listed { messages }| match messages.len() {
                0 => "Nothing is waiting.".to_owned(),
                _ => messages.into_iter().map(Message::describe).collect::<Vec<_>>().join("\n"),
            };
            return client
                .call_and_show(
                    client.get(if scheduled { "/v1/scheduled" } else { "/v1/drafts" }),
                    describe,
                )
                .await;
        }
        Action::Approve { message_id, version } => {
            (message_id, "approve", json!({ "version": version }))
        }
        Action::Reject { message_id, reason, retry } => {
            (message_id, "reject", json!({ "reason": reason, "retry": retry }))
        }
        Action::Cancel { message_id } => (message_id, "cancel", json!({})),
    };
    let request = client.post(&format!("/v1/messages/{}/{verb}", segment(&id))).json(&body);
    client
        .call_and_show(request, |message: Value| format!("{id} is {}.", field(&message, "/state")))
        .await
}
