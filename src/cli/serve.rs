use std::io::{self, Write};

use env_logger::Env;

use crate::{config::Config, server::Server, shutdown};

pub async fn run(config: Config) -> anyhow::Result<()> {
    env_logger::Builder::from_env(
        Env::default().default_filter_or("warn,postroom=info,rmcp=error"),
    )
    .init();
    // Many systems start a process with 1,024 descriptors, and each socket takes one.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        log::warn!("cannot raise the limit on open files: {error}");
    }
    let stop = shutdown::stop_signal()?;
    let server = Server::start(config)?;
    let inbox = match server.sign_in_url() {
        Some(link) => format!("Sign in to the inbox with this link, which works once:\n  {link}"),
        None => "`postroom login-link` prints a link that signs you in to the inbox.".to_owned(),
    };
    // One write, so that a script reads all of it at once. A closed stdout is no reason to stop.
    let banner = format!("Postroom is listening on {}\n{inbox}\n", server.local_url());
    io::stdout().write_all(banner.as_bytes()).ok();
    server.run(stop).await
}
