//! Queries for conversations, their members and read marks.

pub mod conversations;
pub mod members;
pub mod read_marks;
pub mod snapshots;
