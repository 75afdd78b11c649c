pub mod cleanup;
pub mod revocation;
pub mod startup;
