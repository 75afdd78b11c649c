pub mod actor;
pub mod streams;
pub mod table;
