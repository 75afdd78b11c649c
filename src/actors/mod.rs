//! The live side of the server. The database is the truth: each actor here is a cache and an
//! ordering point, and can be dropped and rebuilt.
//!
//! A send goes from the [`registry`] to its [`conversation`] to the [`writer`]. What the writer
//! commits goes back to the registry, on to each [`agent`] concerned, and out through a [`session`].

pub mod agent;
pub mod bus;
pub mod conversation;
pub mod presence;
pub mod protocol;
pub mod rate;
pub mod registry;
pub mod socket_time;
pub mod writer;
