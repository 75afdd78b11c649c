//! Types and validation for identities, their addresses, keys, tokens and presence.

pub mod account;
pub mod address;
pub mod agent;
pub mod key;
pub mod presence;
pub mod profile;
pub mod signature;
pub mod token;
