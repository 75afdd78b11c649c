//! Service calls for readiness, metrics, idempotency keys and per-agent concurrency limits.

pub mod health;
pub mod idempotency;
pub mod limiter;
pub mod status;
