//! HTTP handlers for conversations and their message history.

pub mod conversations;
pub mod history;
