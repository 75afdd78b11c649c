//! HTTP handlers for runs, proactive settings, reputation and the activity feed.

pub mod proactive;
pub mod progress;
pub mod routines;
pub mod runs;
