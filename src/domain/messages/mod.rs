//! Types and validation for messages, from the send request to the view that a reader gets.

pub mod content;
pub mod delivery;
pub mod details;
pub mod expansion;
pub mod markdown;
pub mod mentions;
pub mod message;
pub mod new_message;
pub mod notice;
pub mod outgoing;
pub mod request;
pub mod sent;
pub mod stream;
pub mod unsent;
pub mod view;
