//! Service calls for attachments, avatars, signed links and object storage.

pub mod attachments;
pub mod avatars;
pub mod blobs;
pub mod links;
