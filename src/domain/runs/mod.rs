//! Types and rules for runs, their triggers, and an agent's proactive settings.

pub mod keywords;
pub mod proactive;
pub mod run;
pub mod trigger;
