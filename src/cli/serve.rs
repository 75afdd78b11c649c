//! The `serve` command: sets up logging and runs the server until it is told to stop.

use std::io::{self, Write};

use env_logger::Env;

use crate::{config::Config, server::Server, shutdown};

pub async fn run(config: Config) -> anyhow::Result<()> {
    env_logger::Builder::from_env(
        Env::default().default_filter_or("warn,postroom=info,rmcp=error"),
    )
    .init();
    // Many systems limit a process to 1,024 file descriptors, and each connection uses one.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        log::warn!("cannot raise the limit on open files: {error}");
    }
    let stop = shutdown::stop_signal()?;
    let server = Server::start(config)?;
    let inbox = match server.sign_in_url() {
        Some(link) => format!("Sign in to the inbox with this link, which works once:\n  {link}"),
        None => "`postroom login-link` prints a link that signs you in to the inbox.".to_owned(),
    };
    // One write, so that a script reads the whole banner at once. A closed stdout is ignored.
    let banner = format!("Postroom is listening on {}\n{inbox}\n", server.local_url());
    io::stdout().write_all(banner.as_bytes()).ok();
    server.run(stop).await
}
