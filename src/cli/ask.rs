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
    domain::primitives::text,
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

#[derive(Default)]
struct Printer {
    printed: String,
}

impl Printer {
    /// Avoids printing a rewritten line twice, since the runner has usually streamed it already.
    fn unprinted_part(&self, final_text: &str) -> String {
        let addition = text::addition(&self.printed, final_text);
        if !final_text.starts_with(&self.printed) && self.printed.ends_with(&addition) {
            String::new()
        } else {
            addition
        }
    }

    fn print(&mut self, event: &Value) -> io::Result<()> {
        let content = event["content"].as_str().unwrap_or_default();
        let is_mid_line = !self.printed.is_empty() && !self.printed.ends_with('\n');
        let text = match event["type"].as_str() {
            Some("token") => content.to_owned(),
            Some("replace") => self.unprinted_part(content),
            _ if is_mid_line => "\n".to_owned(),
            _ => String::new(),
        };
        write!(io::stdout(), "{}", print::escape_controls(&text))?;
        io::stdout().flush()?;
        self.printed.push_str(&text);
        for file in event["files"].as_array().into_iter().flatten() {
            print::log(&format!(
                "[file] {}: postroom download {}",
                field(file, "/filename"),
                field(file, "/attachment_id")
            ));
        }
        Ok(())
    }
}

pub async fn run(client: &Client, options: Options) -> anyhow::Result<ExitCode> {
    let body = json!({
        "to": options.to,
        "client_msg_id": uuid::Uuid::new_v4().to_string(),
        "content": { "text": text_or_stdin(&options.text)? },
        "timeout_ms": options.timeout.as_millis(),
    });
    let mut response = client.respond(client.post("/v1/messages/stream").json(&body)).await?;
    let (mut unread, mut printer) = (Vec::new(), Printer::default());
    let lost = "the server went away before the answer was whole; `postroom inbox` will have it";
    while let Some(bytes) = response.chunk().await.context(lost)? {
        unread.extend_from_slice(&bytes);
        while let Some(end) = unread.iter().position(|byte| *byte == b'\n') {
            let line: Vec<u8> = unread.drain(..=end).collect();
            let Some(data) = str::from_utf8(&line)?.strip_prefix("data: ") else { continue };
            let event: Value = serde_json::from_str(data)?;
            if client.wants_json {
                print::json(data.trim_end())?;
            } else {
                printer.print(&event)?;
            }
            match (event["type"].as_str(), event["code"].as_str()) {
                (Some("done"), _) => return Ok(ExitCode::SUCCESS),
                (_, Some("TIMEOUT")) if !printer.printed.is_empty() => {
                    eprintln!("The reply is not finished. `postroom inbox` will have all of it.");
                    return Ok(ExitCode::from(TIMED_OUT));
                }
                (_, Some("TIMEOUT")) => {
                    eprintln!(
                        "No answer came. The message waits for {}; `postroom run` makes an agent answer, and `postroom runs list` shows whether it is working.",
                        print::escape_controls(&options.to)
                    );
                    return Ok(ExitCode::from(TIMED_OUT));
                }
                (_, Some(_)) => bail!(field(&event, "/message")),
                _ => {}
            }
        }
    }
    bail!(lost)
}
