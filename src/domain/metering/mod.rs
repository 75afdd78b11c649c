//! Rules for billing plans, credits and quotas.

pub mod meter;
pub mod quota;
