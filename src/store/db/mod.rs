//! Database infrastructure: connections, transactions, the schema, migrations and offline tools.

#[macro_use]
pub mod backend;
#[cfg(feature = "postgres")]
mod advisory_lock;
pub mod copy;
pub mod inspection;
pub mod lock;
pub mod migrations;
pub mod pool;
pub mod prepared;
pub mod read_timeout;
pub mod records;
pub mod schema;
pub mod transaction;
pub mod types;
