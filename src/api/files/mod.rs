//! HTTP handlers for attachments and avatars.

pub mod attachments;
pub mod avatars;
