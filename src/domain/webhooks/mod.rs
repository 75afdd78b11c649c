//! Types and rules for outgoing webhooks.

pub mod webhook;
