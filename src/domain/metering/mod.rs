pub mod meter;
pub mod quota;
