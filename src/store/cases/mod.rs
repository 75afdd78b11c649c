//! Queries for cases.

pub mod cases;
