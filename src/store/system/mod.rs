pub mod idempotency;
pub mod nodes;
pub mod secrets;
pub mod warnings;
pub mod watermark;
