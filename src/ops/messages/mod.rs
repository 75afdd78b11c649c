pub mod batch;
pub mod checks;
pub mod deferred;
pub mod drafts;
pub mod reply_chain;
pub mod send;
pub mod views;
