//! Queries for the e-mail bridge and the outgoing e-mail queue.

pub mod emails;
pub mod outbound_mail;
