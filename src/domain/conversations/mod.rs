pub mod conversation;
pub mod snapshot;
