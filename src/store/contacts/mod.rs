//! Queries for contacts, blocks and mutes.

pub mod blocks;
pub mod contacts;
pub mod mutes;
