pub mod quotas;
