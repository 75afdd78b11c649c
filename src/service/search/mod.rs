//! Service calls for searching messages.

pub mod search;
