pub mod actor;
pub mod router;
