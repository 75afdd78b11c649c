//! Transactional rules for uploads and attachments.

pub mod attachments;
