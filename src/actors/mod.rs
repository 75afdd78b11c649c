//! The server's in-memory state. The database is the source of truth: each actor is only a cache
//! and an ordering point, and can be dropped and rebuilt.
//!
//! A send goes from the [`registry`] to its [`conversation`] actor to the [`writer`]. Committed
//! events go back to the registry, on to each [`agent`] concerned, and out through an
//! [`agent::session`].

pub mod agent;
pub mod bus;
pub mod conversation;
pub mod presence;
pub mod protocol;
pub mod rate;
pub mod registry;
pub mod socket_time;
pub mod writer;
