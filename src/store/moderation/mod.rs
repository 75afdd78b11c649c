pub mod audit_entries;
pub mod erasures;
pub mod quarantine;
pub mod reports;
