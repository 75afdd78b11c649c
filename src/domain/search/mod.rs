//! Tokenising, query parsing and snippets for message search.

pub mod query;
pub mod terms;
