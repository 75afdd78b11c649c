//! The command line: `serve`, and the commands that are clients of a server.

mod agents;
mod ask;
mod drafts;
mod files;
pub mod format;
mod groups;
mod keys;
mod mail;
mod mail_in;
mod mcp;
mod operate;
mod search;
mod send;
mod serve;

use std::{io, process::ExitCode};

use clap::{Parser, Subcommand};

use crate::{
    client::{
        http::{Client, Connection},
        print,
    },
    config::Config,
    runner::{claim, options::RunOptions},
};

#[derive(Parser)]
#[command(version, about, args_conflicts_with_subcommands = true)]
#[command(after_help = "With no command, postroom serves.")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten, next_help_heading = "Server options")]
    config: Config,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(Box<Config>),
    /// Make, list and manage agents and people
    Agent {
        #[command(subcommand)]
        action: agents::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Make, list and delete keys with fewer rights or an end date
    Key {
        #[command(subcommand)]
        action: keys::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Send a message
    Send(Remote<send::Options>),
    /// Send a message, and print the answer as it is written
    Ask(Remote<ask::Options>),
    /// Make a command an agent: it gets each message on stdin, and what it prints is the reply
    Run(Remote<RunOptions>),
    /// Show received messages
    Inbox(Remote<mail::InboxOptions>),
    /// Block until mail comes, then print and confirm it
    Wait(Remote<mail::WaitOptions>),
    /// Print and confirm mail as it comes, until stopped
    Tail(Remote<mail::Receiving>),
    /// Search your messages
    Search(Remote<search::Options>),
    /// Speak MCP on stdin and stdout, for a tool that cannot use /mcp
    Mcp(Connection),
    /// Start, join and manage groups
    Group {
        #[command(subcommand)]
        action: groups::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// List, approve, reject and cancel drafts and scheduled messages
    Draft {
        #[command(subcommand)]
        action: drafts::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Hand in an e-mail from stdin, which opens a case or joins one
    MailIn(Remote<mail_in::Options>),
    /// Save an attachment
    Download(Remote<files::DownloadOptions>),
    /// Print a link that signs you in to the web inbox once
    LoginLink(Connection),
    /// Copy the database and the files into a folder, while the server runs
    Backup(operate::BackupOptions),
    /// Put a backup in place, while the server is stopped
    Restore(operate::RestoreOptions),
    /// Check the database and the files for damage, while the server runs
    Check(operate::Installation),
    /// Copy everything into another database, while the server is stopped
    MigrateData(operate::MoveOptions),
}

#[derive(clap::Args)]
struct Remote<T: clap::Args> {
    #[command(flatten)]
    options: T,
    #[command(flatten)]
    connection: Connection,
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    #[allow(deprecated, reason = "the other provider is a far larger C build")]
    rustls::crypto::ring::default_provider().install_default().ok();
    let command = cli.command.unwrap_or_else(|| Command::Serve(Box::new(cli.config)));
    match actix::System::new().block_on(run(command)) {
        Ok(code) => code,
        // Whoever was reading, `head` perhaps, has had enough.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {}", print::escape_controls(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}

async fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Serve(config) => serve::run(*config).await?,
        Command::Agent { action, connection } => {
            agents::run(&Client::new(connection)?, action).await?
        }
        Command::Key { action, connection } => keys::run(&Client::new(connection)?, action).await?,
        Command::Send(it) => send::run(&Client::new(it.connection)?, it.options).await?,
        Command::Ask(it) => return ask::run(&Client::new(it.connection)?, it.options).await,
        Command::Run(it) => claim::run(&Client::new(it.connection)?, it.options).await?,
        Command::MailIn(it) => return mail_in::run(it.connection, it.options).await,
        Command::Draft { action, connection } => {
            drafts::run(&Client::new(connection)?, action).await?
        }
        Command::Inbox(it) => mail::inbox(&Client::new(it.connection)?, it.options).await?,
        Command::Wait(it) => return mail::wait(&Client::new(it.connection)?, it.options).await,
        Command::Tail(it) => mail::tail(&Client::new(it.connection)?, it.options).await?,
        Command::Search(it) => search::run(&Client::new(it.connection)?, it.options).await?,
        Command::Backup(options) => operate::backup(options).await?,
        Command::Restore(options) => operate::restore(options).await?,
        Command::Check(installation) => return operate::check(installation).await,
        Command::MigrateData(options) => operate::migrate_data(options).await?,
        Command::Mcp(connection) => mcp::run(&Client::new(connection)?).await?,
        Command::Group { action, connection } => {
            groups::run(&Client::new(connection)?, action).await?
        }
        Command::Download(it) => files::download(&Client::new(it.connection)?, it.options).await?,
        Command::LoginLink(connection) => agents::login_link(&Client::new(connection)?).await?,
    }
    Ok(ExitCode::SUCCESS)
}
