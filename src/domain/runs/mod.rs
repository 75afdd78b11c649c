pub mod keywords;
pub mod proactive;
pub mod run;
pub mod trigger;
