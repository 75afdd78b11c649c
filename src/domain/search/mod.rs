pub mod query;
pub mod terms;
