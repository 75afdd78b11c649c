//! Queries for sent and unsent messages, deliveries and mailboxes.

pub mod deliveries;
pub mod mailboxes;
pub mod messages;
pub mod unsent;
