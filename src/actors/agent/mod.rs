//! Delivery to connected agents: one actor per agent, and a session and a queue per WebSocket.

pub mod actor;
pub mod session;
pub mod socket_queue;
