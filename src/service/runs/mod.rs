//! Service calls for runs, proactive settings and the activity feed.

pub mod activity;
pub mod proactive;
pub mod runs;
