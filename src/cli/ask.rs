//! The `ask` command: sends a message and prints the reply as it is streamed.

use std::{
    io::{self, Write},
    process::ExitCode,
    time::Duration,
};

use anyhow::{Context, bail};
use serde_json::{Value, json};

use crate::{
    cli::{mail::TIMED_OUT, send::text_or_stdin},
    client::{
        http::Client,
        print::{self, field},
    },
    config::parse_duration,
};

#[derive(clap::Args)]
pub struct Options {
    /// A handle, or the id of a group or conversation
    to: String,

    /// The question. It is read from stdin if it is `-` or omitted
    text: Vec<String>,

    /// Exit with status 124 if no reply text arrives for this long; 10m at most
    #[arg(long, short, default_value = "2m", value_parser = parse_duration, value_name = "TIME")]
    pub timeout: Duration,
}

pub async fn run(client: &Client, options: Options) -> anyhow::Result<ExitCode> {
    let body = json!({
        "to": options.to,
        "client_msg_id": uuid::Uuid::new_v4().to_string(),
        "content": { "text": text_or_stdin(&options.text)? },
        "timeout_ms": options.timeout.as_millis(),
    });
    let mut response = client.respond(client.post("/v1/messages/stream").json(&body)).await?;
    let (mut unread, mut is_mid_line) = (Vec::new(), false);
    let lost = "the server went away before the answer was whole; `postroom inbox` will have it";
    while let Some(bytes) = response.chunk().await.context(lost)? {
        unread.extend_from_slice(&bytes);
        while let Some(end) = unread.iter().position(|byte| *byte == b'\n') {
            let line: Vec<u8> = unread.drain(..=end).collect();
            let Some(data) = str::from_utf8(&line)?.strip_prefix("data: ") else { continue };
            let step: Value = serde_json::from_str(data)?;
            if client.wants_json {
                print::json(data.trim_end())?;
            } else if let Some(text) = step["content"].as_str() {
                write!(io::stdout(), "{}", print::escape_controls(text))?;
                io::stdout().flush()?;
                is_mid_line = !text.ends_with('\n');
            } else if is_mid_line {
                writeln!(io::stdout())?;
            }
            match (step["type"].as_str(), step["code"].as_str()) {
                (Some("done"), _) => return Ok(ExitCode::SUCCESS),
                (_, Some("TIMEOUT")) => {
                    eprintln!(
                        "No answer came. The message waits for {}; `postroom run` makes an agent answer.",
                        print::escape_controls(&options.to)
                    );
                    return Ok(ExitCode::from(TIMED_OUT));
                }
                (_, Some(_)) => bail!(field(&step, "/message")),
                _ => {}
            }
        }
    }
    bail!(lost)
}
