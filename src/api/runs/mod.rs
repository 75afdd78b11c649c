pub mod proactive;
pub mod runs;
