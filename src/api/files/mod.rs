pub mod attachments;
pub mod avatars;
