//! Everything that touches the database, one file a noun. Each query is written once and runs on
//! both SQLite and PostgreSQL.

pub mod rooms;

#[macro_use]
mod backend;
mod claim;

mod migrations;
mod pool;
mod prepared;
mod read_timeout;
mod records;
mod schema;
mod types;

pub mod agent_cache;
pub mod agents;
pub mod audit;
pub mod blocks;
pub mod cases;
pub mod copy;
pub mod inspection;
pub mod nodes;

pub mod emails;
pub mod erasure;
pub mod metering;
pub mod quarantine;
pub mod runs;
pub mod unsent;
pub mod usage;
pub mod warnings;

pub mod contacts;
pub mod conversations;
pub mod deliveries;
pub mod email_codes;
pub mod idempotency;
pub mod invitations;
pub mod keys;
pub mod mailboxes;
pub mod members;
pub mod messages;
pub mod mutes;
pub mod outbound_mail;
pub mod quotas;
pub mod read_marks;
pub mod reports;
pub mod rosters;
pub mod search_index;
pub mod secrets;
pub mod send;
pub mod tokens;
pub mod uploads;
pub mod views;
pub mod webhook_events;
pub mod webhooks;

pub use backend::{Db, Location};
pub use pool::{Store, Tx, WriteFailure};

/// A slice of a list.
#[derive(Clone, Copy, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Page {
    pub limit: i64,
    pub offset: i64,
}

/// Sorted, so that transactions which lock several rows all take them in the same order.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}
