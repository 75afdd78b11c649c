//! Transactional rules for moderation: quarantine, reports, redaction, retention and the audit log.

pub mod admin_actions;
pub mod audit;
pub mod redaction;
pub mod reporting;
pub mod retention;
