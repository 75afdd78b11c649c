pub mod health;
pub mod limiter;
