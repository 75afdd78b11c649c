pub mod context;
pub mod conversations;
pub mod former_groups;
pub mod history;
pub mod reading;
pub mod summary;
