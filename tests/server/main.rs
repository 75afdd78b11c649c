//! Black-box tests: each starts the real binary, with a database of its own.
//!
//! They run on SQLite, or on PostgreSQL when `POSTROOM_TEST_DATABASE_URL` is set.

#![allow(clippy::unwrap_used, reason = "a failed unwrap is a failed test")]

mod access;
mod agents;
mod bad_input;
mod cases;
mod cli;
mod drafts;
mod erasure;
mod metering;
mod routines;
mod run_progress;
mod runner;
mod runner_io;
mod runner_stopping;
mod runs;
mod safety;
mod streams;
mod turns;

mod contacts;
mod conversations;
mod durability;
mod files;
mod groups;
mod guards;
mod history;
mod idempotency;
mod keys;
mod limits;
mod mail_guards;
mod mail_limits;
mod mailbox;
mod mcp;
mod model;
mod openapi;
mod operating;
mod permissions;
mod presence;
mod process;
mod quotas;
#[cfg(feature = "postgres")]
mod round_trips;
mod search;
mod sending;
mod sessions;
mod sign_up;
mod socket;
mod stalls;
mod support;
mod webhooks;
