//! HTTP handlers for webhooks.

pub mod webhooks;
