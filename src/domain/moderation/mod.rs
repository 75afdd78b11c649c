//! The content scanner, and types for reports, mutes and the audit log.

pub mod audit;
pub mod normalise;
pub mod patterns;
pub mod report;
pub mod safety;
pub mod scanner;
