pub mod follow_reply;
pub mod mailbox;
pub mod sending;
pub mod streams;
