//! Transactional rules for messages: the send path, unsent messages, deliveries and views.

pub mod annotations;
pub mod batch;
pub mod checks;
pub mod deferred;
pub mod delivery;
pub mod drafts;
pub mod expiry;
pub mod lookup;
pub mod notices;
pub mod reply_chain;
pub mod resubmit;
pub mod scheduling;
pub mod send;
pub mod streaming;
pub mod views;
