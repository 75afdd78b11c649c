//! Types and rules for runs, their triggers, and an agent's proactive settings.

pub mod keywords;
pub mod proactive;
pub mod routine;
pub mod run;
pub mod step;
pub mod trigger;
pub mod turns;
