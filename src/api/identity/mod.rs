//! HTTP handlers for identities, API keys, presence, browser sessions and sign-up.

pub mod agents;
pub mod keys;
pub mod presence;
pub mod sessions;
pub mod sign_up;
