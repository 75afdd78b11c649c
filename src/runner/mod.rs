//! `postroom run`, a worker that turns any command into an agent.

mod child;
pub mod claim;
mod claimed_run;
mod job;
mod long_text;
pub mod options;
mod output;
mod prompt;
mod reply;
mod stderr_log;
#[cfg(unix)]
pub mod supervisor;
mod terminal;
mod work;
mod workspace;
