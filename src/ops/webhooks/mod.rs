pub mod attempts;
pub mod outbox;
pub mod subscriptions;
