pub mod health;
pub mod idempotency;
pub mod limiter;
pub mod status;
