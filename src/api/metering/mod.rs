pub mod quotas;
pub mod usage;
