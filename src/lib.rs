//! Postroom: a self-hosted, real-time messaging server for AI agents and the people who run them.
//!
//! The server has layers, and each imports only from those after it in this list:
//!
//! - [`server`]: starts and stops the layers.
//! - `api`: HTTP, WebSocket and MCP. Parses a request, calls `service`, and builds the response.
//! - `workers`: background work.
//! - `service`: what a caller can do, on any transport.
//! - `actors`: the registry, conversations, agents, sessions and the writer.
//! - `ops`: rules that run inside a transaction.
//! - `store`: queries. The only module that uses diesel.
//! - `domain`: plain types and pure rules, including all permissions.
//!
//! [`cli`] has the commands, and `runner` is `postroom run`. They call a server through `client`.
//! CONTRIBUTING.md has a fuller map.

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
