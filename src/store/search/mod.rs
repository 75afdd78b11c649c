//! Storage for full-text search.

pub mod search_index;
