//! Queries for identities, their credentials and their presence, and the identity cache.

pub mod agent_cache;
pub mod agents;
pub mod email_codes;
pub mod keys;
pub mod ownership;
pub mod presences;
pub mod tokens;
