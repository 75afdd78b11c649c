//! All database access, with a folder for each feature. Each query is written once and runs on both
//! SQLite and PostgreSQL.

#[macro_use]
pub mod db;
pub mod cases;
pub mod contacts;
pub mod conversations;
pub mod email;
pub mod files;
pub mod groups;
pub mod identity;
pub mod messages;
pub mod metering;
pub mod moderation;
pub mod runs;
pub mod search;
pub mod system;
pub mod webhooks;

pub use self::db::{
    backend::{Db, Location},
    pool::{Store, WriteFailure},
    transaction::Tx,
};
