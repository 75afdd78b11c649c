//! Queries for uploaded files.

pub mod uploads;
