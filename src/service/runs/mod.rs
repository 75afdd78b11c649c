//! What callers can do with runs, routines, alerts and proactive settings.

pub mod activity;
pub mod alerts;
pub mod outcomes;
pub mod proactive;
pub mod progress;
pub mod routines;
pub mod runs;
pub mod working;
