//! Service calls for quotas, plans, credits and usage.

pub mod owners_over_quota;
pub mod quotas;
pub mod usage;
