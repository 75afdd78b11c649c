//! The registry: owns the conversation and agent actors, and routes sends and events to them.

pub mod actor;
pub mod router;
