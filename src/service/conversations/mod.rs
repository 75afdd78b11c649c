//! Service calls for listing and changing conversations, their history and read marks.

pub mod context;
pub mod conversations;
pub mod former_groups;
pub mod history;
pub mod reading;
pub mod summary;
