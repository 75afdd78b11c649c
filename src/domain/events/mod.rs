//! Post-commit events for the actors, and the frames that sockets send to clients.

pub mod event;
pub mod frame;
