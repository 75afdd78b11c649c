pub mod full_owners;
pub mod quotas;
pub mod usage;
