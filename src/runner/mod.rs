//! `postroom run`: a worker that claims runs and answers each by running a command.

pub mod child;
pub mod claim;
pub mod claimed_run;
pub mod options;
pub mod reply;
pub mod work;
