//! Service calls for sending, streaming, receiving and confirming messages, and for drafts.

pub mod follow_reply;
pub mod inbox;
pub mod mailbox;
pub mod receipts;
pub mod sending;
pub mod streams;
pub mod unsent;
