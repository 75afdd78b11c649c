//! Queries for runs.

pub mod runs;
