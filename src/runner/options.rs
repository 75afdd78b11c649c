//! The flags of `postroom run`.

use std::{ffi::OsString, time::Duration};

use crate::{client::http::non_empty, config::parse_duration};

#[derive(clap::Args)]
#[command(after_help = "\
The command gets the message's text on stdin, and what it prints is the reply. Its environment has:
  POSTROOM_SENDER, POSTROOM_AGENT        who wrote, and to whom
  POSTROOM_CONVERSATION_ID, POSTROOM_MESSAGE_ID, POSTROOM_RUN_ID, POSTROOM_LEASE_ID
  POSTROOM_INPUT_FILE                    the run's messages as a JSON list, with their parents
  POSTROOM_HISTORY_FILE                  the last 50 messages as a JSON list, oldest first
  POSTROOM_FILES_DIR                     the files attached to the run's messages
  POSTROOM_OUTPUT_DIR                    files left here are attached to the reply
  POSTROOM_USAGE_FILE                    where it may write {model, token_count, cost_usd}")]
pub struct RunOptions {
    /// For a model: pass a whole prompt with the team, the history and the files, take turns with
    /// other agents, and answer queued messages together
    #[arg(long)]
    pub prompt: bool,
    /// Also take work from this handle, or from `anyone`; can be given several times [default: with
    /// --prompt, only the agent's household and customers; otherwise anyone]
    #[arg(long, value_parser = non_empty, value_name = "HANDLE")]
    pub allow: Vec<String>,
    /// Keep terminal control codes in the output, instead of applying them
    #[arg(long)]
    pub raw: bool,
    /// Kill the command, and fail its run, after this long
    #[arg(long, short, default_value = "10m", value_parser = parse_duration, value_name = "TIME")]
    pub timeout: Duration,
    /// How long a stopped command has between SIGTERM and SIGKILL
    #[arg(long, default_value = "5s", value_parser = parse_duration, value_name = "TIME")]
    pub grace: Duration,

    /// How many conversations to work on at once
    #[arg(long, short, default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..=64), value_name = "N")]
    pub jobs: u16,

    /// Give the command POSTROOM_KEY, so that it can act as the agent
    #[arg(long)]
    pub pass_key: bool,

    /// Seconds after which another runner takes over a run, if this runner dies
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=3600), value_name = "SECONDS")]
    pub lease: u32,

    /// The program and its arguments. No shell is involved unless you name one
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

impl RunOptions {
    /// Who may start work besides the agent's household and customers. `None` allows anyone.
    pub fn allowed_senders(&self) -> Option<&[String]> {
        let is_limited = self.prompt || !self.allow.is_empty();
        (is_limited && !self.allow.iter().any(|handle| handle == "anyone")).then_some(&self.allow)
    }
}
