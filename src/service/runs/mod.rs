pub mod activity;
pub mod runs;
