pub mod inboxes;
pub mod incoming;
pub mod outgoing;
pub mod parsing;
