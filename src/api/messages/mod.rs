pub mod drafts;
pub mod mailbox;
pub mod messages;
pub mod streams;
