pub mod agents;
pub mod keys;
pub mod presence;
pub mod sessions;
pub mod sign_up;
