//! HTTP handlers for contacts, the directory, blocks and mutes.

pub mod blocks;
pub mod contacts;
pub mod mutes;
