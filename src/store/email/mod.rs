pub mod emails;
pub mod outbound_mail;
