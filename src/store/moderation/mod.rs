//! Queries for reports, the quarantine, erasures and the audit log.

pub mod audit_entries;
pub mod erasures;
pub mod quarantine;
pub mod reports;
