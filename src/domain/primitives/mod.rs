//! Basic types that every feature uses: ids, JSON, text, time and secrets.

pub mod ids;
pub mod json;
pub mod list;
pub mod public_url;
pub mod secret;
pub mod text;
pub mod time;
