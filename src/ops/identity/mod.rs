//! Transactional rules for identities: accounts, keys, tokens, e-mailed codes and presence.

pub mod accounts;
pub mod authentication;
pub mod codes;
pub mod deletion;
pub mod key_changes;
pub mod presence_updates;
