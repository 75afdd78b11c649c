pub mod case_changes;
pub mod workflow;
