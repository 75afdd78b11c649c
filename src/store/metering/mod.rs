//! Queries for meters, quotas and daily usage.

pub mod meters;
pub mod quotas;
pub mod usage;
