pub mod blobs;
pub mod links;
