pub mod reports;
pub mod review;
