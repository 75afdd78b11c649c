pub mod meters;
pub mod quotas;
pub mod usage;
