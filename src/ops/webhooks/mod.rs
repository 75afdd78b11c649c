//! Transactional rules for webhooks: subscriptions, queueing calls and recording attempts.

pub mod attempts;
pub mod outbox;
pub mod subscriptions;
