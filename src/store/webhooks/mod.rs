//! Queries for webhooks.

pub mod webhooks;
