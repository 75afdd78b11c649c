//! Service calls for quotas, plans, credits and usage.

pub mod full_owners;
pub mod quotas;
pub mod usage;
