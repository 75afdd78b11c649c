pub mod attachments;
pub mod avatars;
pub mod blobs;
pub mod links;
