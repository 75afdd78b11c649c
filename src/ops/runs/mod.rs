//! Transactional rules for runs: triggers, leases, status changes and views.

pub mod failures;
pub mod leases;
pub mod routine_changes;
pub mod run_views;
pub mod scanning;
pub mod starting;
pub mod step_reports;
pub mod transitions;
pub mod triggers;
pub mod turn_taking;
pub mod updates;
