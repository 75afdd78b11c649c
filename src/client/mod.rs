//! The HTTP client and terminal output that the CLI commands and the runner share.

pub mod files;
pub mod http;
pub mod print;
