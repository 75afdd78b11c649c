pub mod conversation;
pub mod member;
pub mod snapshot;
