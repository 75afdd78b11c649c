pub mod history;
pub mod reading;
pub mod summary;
