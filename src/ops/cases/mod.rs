//! Transactional rules for cases: opening, assignment and workflow status.

pub mod case_changes;
pub mod workflow;
