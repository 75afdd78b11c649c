//! HTTP handlers for quotas, plans, credits and usage.

pub mod quotas;
pub mod usage;
