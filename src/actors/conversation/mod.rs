//! The actor for each active conversation, its open streams, and the table of these actors.

pub mod actor;
pub mod streams;
pub mod table;
