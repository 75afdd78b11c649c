pub mod attempts;
pub mod outbox;
