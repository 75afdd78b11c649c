//! Transactional rules for metering and quotas: charging accounts and counting groups.

pub mod charging;
pub mod group_quota;
