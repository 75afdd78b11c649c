//! Business rules that read and change the database, usually inside the caller's transaction.

pub mod cases;
pub mod contacts;
pub mod conversations;
pub mod email;
pub mod files;
pub mod groups;
pub mod identity;
pub mod messages;
pub mod metering;
pub mod moderation;
pub mod runs;
pub mod system;
pub mod webhooks;
