pub mod conversations;
pub mod email;
pub mod groups;
pub mod messages;
pub mod moderation;
pub mod runs;
pub mod webhooks;
