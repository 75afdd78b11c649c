pub mod attachments;
pub mod blobs;
pub mod links;
