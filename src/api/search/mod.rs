//! The HTTP handler for search.

pub mod search;
