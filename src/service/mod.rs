//! The operations that a caller can perform over any transport, with one folder for each feature.

pub mod app;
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
pub mod params;
pub mod runs;
pub mod search;
pub mod system;
pub mod webhooks;
