//! Service calls for bridged addresses, receiving e-mail and composing e-mail replies.

pub mod inboxes;
pub mod incoming;
pub mod outgoing;
pub mod parsing;
