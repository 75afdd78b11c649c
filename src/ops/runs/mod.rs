//! Transactional rules for runs: triggers, leases, status changes and views.

pub mod leases;
pub mod run_views;
pub mod scanning;
pub mod transitions;
pub mod triggers;
pub mod updates;
