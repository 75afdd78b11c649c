pub mod child;
pub mod claim;
pub mod reply;
pub mod work;
