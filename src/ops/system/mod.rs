//! Server-wide transactions: startup, periodic cleanup, and revocations between nodes.

pub mod cleanup;
pub mod revocation;
pub mod startup;
