//! The HTTP, WebSocket and MCP transports: the route table, and a folder of handlers per feature.

pub mod cases;
pub mod contacts;
pub mod conversations;
pub mod email;
pub mod files;
pub mod groups;
pub mod http;
pub mod identity;
mod mcp;
pub mod messages;
pub mod metering;
pub mod moderation;
pub mod routes;
pub mod runs;
pub mod search;
pub mod socket;
pub mod system;
pub mod webhooks;
