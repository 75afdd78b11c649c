//! The command line: `serve`, and the commands that are clients of a server.

mod agents;
mod alert;
mod ask;
mod download;
mod drafts;
pub mod format;
mod groups;
mod keys;
mod mail;
mod mail_in;
mod mcp;
mod operate;
mod routines;
mod runs;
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
    /// Create, list and manage agents and people
    Agent {
        #[command(subcommand)]
        action: agents::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Create, list and delete keys with limited scopes or an expiry time
    Key {
        #[command(subcommand)]
        action: keys::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Send a message
    Send(Remote<send::Options>),
    /// Send a message, and print the reply as it is streamed
    Ask(Remote<ask::Options>),
    /// Run a command as an agent: it gets each message on stdin, and its output is the reply
    Run(Remote<RunOptions>),
    /// Used by `run` to start each command
    #[cfg(unix)]
    #[command(hide = true)]
    Supervise(crate::runner::supervisor::SuperviseOptions),
    /// List, show, start, cancel and retry runs
    Runs {
        #[command(subcommand)]
        action: runs::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Add and manage routines, which start runs on a schedule
    Routine {
        #[command(subcommand)]
        action: routines::Action,
        #[command(flatten)]
        connection: Connection,
    },
    /// Post an alert, which can start a run
    Alert(Remote<alert::Options>),
    /// Show received messages
    Inbox(Remote<mail::InboxOptions>),
    /// Wait until messages arrive, then print and confirm them
    Wait(Remote<mail::WaitOptions>),
    /// Print and confirm messages as they arrive, until stopped
    Tail(Remote<mail::ReceiveOptions>),
    /// Search your messages
    Search(Remote<search::Options>),
    /// Serve MCP on stdin and stdout, for a tool that cannot use /mcp
    Mcp(Connection),
    /// Create, join and manage groups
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
    /// Submit an e-mail from stdin, which opens a case or is added to one
    MailIn(Remote<mail_in::Options>),
    /// Save an attachment
    Download(Remote<download::DownloadOptions>),
    /// Print a single-use link that signs you in to the web inbox
    LoginLink(Connection),
    /// Copy the database and the files into a folder, while the server runs
    Backup(operate::BackupOptions),
    /// Restore a backup, while the server is stopped
    Restore(operate::RestoreOptions),
    /// Check the database and the files for damage, while the server runs
    Check(operate::Installation),
    /// Copy everything into another database, while the server is stopped
    MigrateData(operate::MigrateOptions),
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
    #[allow(deprecated, reason = "the other rustls crypto provider needs a far larger C build")]
    rustls::crypto::ring::default_provider().install_default().ok();
    let command = cli.command.unwrap_or_else(|| Command::Serve(Box::new(cli.config)));
    match actix::System::new().block_on(run(command)) {
        Ok(code) => code,
        // The reader of stdout, such as `head`, has closed the pipe. That is not a failure.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            print::log(&format!("error: {error:#}"));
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
        #[cfg(unix)]
        Command::Supervise(options) => return crate::runner::supervisor::run(options).await,
        Command::Runs { action, connection } => {
            runs::run(&Client::new(connection)?, action).await?
        }
        Command::Routine { action, connection } => {
            routines::run(&Client::new(connection)?, action).await?
        }
        Command::Alert(it) => alert::run(&Client::new(it.connection)?, it.options).await?,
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
        Command::Download(it) => {
            download::download(&Client::new(it.connection)?, it.options).await?
        }
        Command::LoginLink(connection) => agents::login_link(&Client::new(connection)?).await?,
    }
    Ok(ExitCode::SUCCESS)
}
