pub mod activity;
pub mod proactive;
pub mod runs;
