pub mod child;
pub mod claim;
pub mod claimed_run;
pub mod options;
pub mod reply;
pub mod work;
