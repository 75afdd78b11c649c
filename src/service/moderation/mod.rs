//! Service calls for abuse reports, redaction, the quarantine and the audit log.

pub mod reports;
pub mod review;
