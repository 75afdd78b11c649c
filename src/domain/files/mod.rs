//! Types and validation for uploaded files.

pub mod upload;
