//! The `mail-in` command, to which a mail server pipes incoming e-mail.

use std::{
    io::{self, IsTerminal, Read},
    process::ExitCode,
};

use anyhow::ensure;
use serde_json::Value;

use crate::{
    client::{
        http::{Client, Connection, has_error_code},
        print::{self, field},
    },
    domain::email::inbound::MAX_BYTES,
};

/// `EX_TEMPFAIL` from sysexits.h: the mail server keeps the e-mail and retries later.
const TEMPORARY_FAILURE: u8 = 75;

#[derive(clap::Args)]
pub struct Options {
    /// The envelope recipient's address [default: from the e-mail's headers]
    #[arg(long, value_name = "ADDRESS")]
    to: Option<String>,
}

/// Bounces an e-mail only if the server rejects the e-mail itself. Any other failure is reported as
/// temporary, so that an operator's mistake does not lose a customer's e-mail.
pub async fn run(connection: Connection, options: Options) -> anyhow::Result<ExitCode> {
    ensure!(!io::stdin().is_terminal(), "pipe an e-mail in: postroom mail-in < message.eml");
    let is_final = |error: &anyhow::Error| {
        ["VALIDATION_ERROR", "PAYLOAD_TOO_LARGE", "CONTENT_BLOCKED", "AGENT_SUSPENDED"]
            .iter()
            .any(|code| has_error_code(error, code))
    };
    match submit(connection, options).await {
        Err(error) if !is_final(&error) => {
            eprintln!("error: {}", print::escape_controls(&format!("{error:#}")));
            Ok(ExitCode::from(TEMPORARY_FAILURE))
        }
        outcome => outcome.map(|()| ExitCode::SUCCESS),
    }
}

async fn submit(connection: Connection, options: Options) -> anyhow::Result<()> {
    let (client, mut raw) = (Client::new(connection)?, Vec::new());
    io::stdin().take(MAX_BYTES as u64 + 1).read_to_end(&mut raw)?;
    let request = client
        .post("/v1/email/inbound")
        .query(&[("to", options.to.unwrap_or_default())])
        .header("content-type", "message/rfc822")
        .body(raw);
    let describe = |filed: Value| {
        let others = filed["also_filed"].as_array().into_iter().flatten();
        let line = |filing| {
            format!(
                "Filed as {} in {}.",
                field(filing, "/message_id"),
                field(filing, "/conversation_id")
            )
        };
        [&filed].into_iter().chain(others).map(line).collect::<Vec<_>>().join("\n")
    };
    client.call_and_show(request, describe).await
}
