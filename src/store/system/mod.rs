//! Queries for server-wide state: idempotency, nodes, secrets, warnings and the high watermark.

pub mod idempotency;
pub mod nodes;
pub mod secrets;
pub mod warnings;
pub mod watermark;
