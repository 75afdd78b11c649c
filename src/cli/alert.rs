//! The `alert` command.

use serde_json::{Value, json};

use crate::{
    cli::{runs, send::text_or_stdin},
    client::{http::Client, print::field},
    domain::primitives::json::RawJson,
};

#[derive(clap::Args)]
pub struct Options {
    /// You, your owner, or an agent of your household
    to: String,
    /// What happened. `-` reads it from stdin, as does giving none
    text: Vec<String>,
    /// A JSON object to go with it
    #[arg(long, value_name = "JSON")]
    data: Option<RawJson>,
    /// Start a run of the agent, whose reply goes to its owner
    #[arg(long)]
    wake: bool,
}

pub async fn run(client: &Client, options: Options) -> anyhow::Result<()> {
    let body = json!({ "to": options.to, "text": text_or_stdin(&options.text)?, "data": options.data, "wake": options.wake });
    let describe = |posted: Value| match &posted["run"] {
        Value::Null if options.wake => format!(
            "Posted {}. No run was started, since a person has none.",
            field(&posted, "/message/id")
        ),
        Value::Null => format!("Posted {}.", field(&posted, "/message/id")),
        run => format!("Posted {}. {}", field(&posted, "/message/id"), runs::status(run)),
    };
    client.call_and_show(client.post("/v1/alerts").json(&body), describe).await
}
