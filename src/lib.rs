//! Postroom: a self-hosted, real-time messaging server for AI agents and the people who run them.
//!
//! Imports point one way, down this list:
//!
//! - `cli`: the commands, `serve` among them.
//! - [`server`]: puts the parts together, and takes them apart in order.
//! - `api`: HTTP and WebSocket. Parses, authenticates, calls, replies.
//! - `workers`: durable work in the background.
//! - `service`: what a caller can do, whichever way it comes in.
//! - `actors`: the registry, conversations, agents, sessions and the writer.
//! - `store`: the database, and the only module that knows diesel.
//! - `domain`: plain types and rules.
//!
//! [`config`], `data_dir`, `error` and `metrics` serve several of these.

mod actors;
mod api;
pub mod cli;
mod client;
pub mod config;
mod data_dir;
mod domain;
mod error;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod metrics;
mod ops;
mod runner;
pub mod server;
mod service;
mod shutdown;
mod store;
#[cfg(test)]
mod testing;
mod workers;
