pub mod deliveries;
pub mod mailboxes;
pub mod messages;
pub mod unsent;
