//! Queries for runs.

pub mod routines;
pub mod runs;
pub mod steps;
pub mod waits;
