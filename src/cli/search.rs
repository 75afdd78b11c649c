//! The `search` command: finds messages and prints a snippet of each.

use serde::Deserialize;
use serde_json::json;

use crate::client::http::{Client, non_empty};

#[derive(clap::Args)]
pub struct Options {
    /// Words that must all match; an argument that contains spaces is a phrase
    #[arg(required = true, value_parser = non_empty)]
    words: Vec<String>,
    /// Only in this group or conversation
    #[arg(long = "in", value_name = "ID")]
    conversation: Option<String>,
    /// How many messages to show, counting from the newest; 100 at most
    #[arg(long, short = 'n', default_value_t = 20)]
    limit: u32,
}

#[derive(Deserialize)]
struct Hits {
    messages: Vec<Hit>,
}

#[derive(Deserialize)]
struct Hit {
    id: String,
    conversation_id: String,
    sender: String,
    created_at: chrono::DateTime<chrono::Local>,
    snippet: String,
}

pub async fn run(client: &Client, options: Options) -> anyhow::Result<()> {
    // The shell has removed the quotes around a phrase, so put them back.
    let requote = |word: String| {
        if word.contains(' ') && !word.contains('"') { format!("\"{word}\"") } else { word }
    };
    let q = options.words.into_iter().map(requote).collect::<Vec<_>>().join(" ");
    let query = json!({ "q": q, "conversation_id": options.conversation.unwrap_or_default(), "limit": options.limit });
    let describe = |Hit { id, conversation_id, sender, created_at, snippet }| {
        format!(
            "{sender}  {}  {id}  in {conversation_id}\n  {snippet}\n",
            created_at.format("%Y-%m-%d %H:%M")
        )
    };
    let describe_all = |Hits { messages }| match messages.len() {
        0 => "No message has that.".to_owned(),
        _ => messages.into_iter().map(describe).collect::<Vec<_>>().join("\n"),
    };
    client.call_and_show(client.get("/v1/messages/search").query(&query), describe_all).await
}
