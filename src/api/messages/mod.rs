//! HTTP handlers for sending, receiving, drafting and streaming messages.

pub mod drafts;
pub mod mailbox;
pub mod messages;
pub mod streams;
