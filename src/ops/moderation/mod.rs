pub mod admin_actions;
pub mod audit;
pub mod redaction;
pub mod reporting;
pub mod retention;
