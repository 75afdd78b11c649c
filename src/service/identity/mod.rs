//! Service calls for accounts, keys, authentication, address resolution and presence.

pub mod accounts;
pub mod addresses;
pub mod bootstrap;
pub mod key_use;
pub mod keys;
pub mod presence;
pub mod sessions;
pub mod sign_up;
