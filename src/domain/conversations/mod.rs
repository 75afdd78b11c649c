//! Types for conversations, their members, and snapshots of both.

pub mod conversation;
pub mod member;
pub mod snapshot;
