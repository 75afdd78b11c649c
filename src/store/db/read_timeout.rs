//! Stops a read that takes too long, so that a few slow ones cannot hold every connection.

use std::{
    cell::Cell,
    num::NonZeroU32,
    time::{Duration, Instant},
};

use diesel::{SqliteConnection, sqlite::ProgressDecision};

use crate::{
    error::{Code, Result},
    store::db::backend::Db,
};

const SQLITE_STEPS_PER_CHECK: NonZeroU32 = NonZeroU32::new(1000).unwrap();

thread_local! {
    /// Thread-local, because SQLite runs a query on the calling thread.
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// PostgreSQL applies the limit to each statement.
#[cfg_attr(not(feature = "postgres"), expect(clippy::unnecessary_wraps, unused_variables))]
pub fn install(db: &mut Db, limit: Duration) -> Result<()> {
    match db {
        Db::Sqlite(connection) => install_in_sqlite(connection),
        #[cfg(feature = "postgres")]
        Db::Postgres(connection) => {
            use diesel::connection::SimpleConnection;
            let millis = i32::try_from(limit.as_millis()).unwrap_or(i32::MAX);
            connection.batch_execute(&format!("SET statement_timeout = {millis}"))?;
        }
    }
    Ok(())
}

pub fn install_in_sqlite(connection: &mut SqliteConnection) {
    connection.on_progress(SQLITE_STEPS_PER_CHECK, || match DEADLINE.get() {
        Some(deadline) if Instant::now() >= deadline => ProgressDecision::Interrupt,
        _ => ProgressDecision::Continue,
    });
}

pub fn run<T>(limit: Duration, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let deadline = Instant::now() + limit;
    DEADLINE.set(Some(deadline));
    let outcome = read();
    DEADLINE.set(None);
    match outcome {
        Err(error) if error.is_server_error() && Instant::now() >= deadline => {
            let limit = humantime::format_duration(limit);
            Err(Code::StorageUnavailable.because(format!(
                "this read took longer than {limit} and was stopped; ask for less, or retry later"
            )))
        }
        outcome => outcome,
    }
}
