//! One connection type for SQLite and PostgreSQL, and the few places where they differ.

use std::path::PathBuf;

use diesel::{
    connection::SimpleConnection, prelude::*, result::DatabaseErrorKind, sql_query, sql_types::Text,
};

use crate::error::{Error, Result};

#[derive(diesel::MultiConnection)]
pub enum Db {
    Sqlite(SqliteConnection),
    #[cfg(feature = "postgres")]
    Postgres(PgConnection),
}

/// Runs a statement that the common backend cannot express, such as an upsert.
macro_rules! execute_per_backend {
    ($db:expr, $statement:expr) => {
        match &mut *$db {
            $crate::store::Db::Sqlite(conn) => $statement.execute(conn),
            #[cfg(feature = "postgres")]
            $crate::store::Db::Postgres(conn) => $statement.execute(conn),
        }
    };
}

// The macros below handle many rows in the fastest way for each database. SQLite is in-process, so
// it repeats one prepared statement. PostgreSQL costs a round trip per statement, so it gets one
// statement for all the rows.

/// Loads the rows of `$query` whose `$column` is in `$keys`. With `lock`, the rows stay locked
/// until the commit; on SQLite, a write transaction already locks the whole database.
macro_rules! load_where_in {
    ($db:expr, $query:expr, $column:expr, $keys:expr) => {
        load_where_in!(@run $db, $query, $column, $keys, |all| all)
    };
    ($db:expr, $query:expr, $column:expr, $keys:expr, lock) => {
        load_where_in!(@run $db, $query, $column, $keys, |all| all.order($column).for_update())
    };
    (@run $db:expr, $query:expr, $column:expr, $keys:expr, |$all:ident| $finished:expr) => {
        match &mut *$db {
            _ if $keys.is_empty() => Ok(Vec::new()),
            $crate::store::Db::Sqlite(conn) => $keys.iter().try_fold(Vec::new(), |mut rows, key| {
                rows.append(&mut $query.filter($column.eq(key)).load(conn)?);
                diesel::QueryResult::Ok(rows)
            }),
            #[cfg(feature = "postgres")]
            $crate::store::Db::Postgres(conn) => {
                let $all = $query.filter($column.eq_any($keys));
                $finished.load(conn)
            }
        }
    };
}

/// PostgreSQL allows 65,535 parameters per statement, and the widest row has under 30 columns.
#[cfg(feature = "postgres")]
pub const ROWS_PER_STATEMENT: usize = 2000;

/// Runs an insert for each of `$rows`.
macro_rules! insert_each {
    ($db:expr, $rows:expr, |$values:ident| $insert:expr) => {{
        struct Site;
        match &mut *$db {
            $crate::store::Db::Sqlite(conn) => $rows.into_iter().try_for_each(|$values| {
                $crate::store::db::prepared::Prepared::at(Site, $insert).execute(conn).map(drop)
            }),
            #[cfg(feature = "postgres")]
            $crate::store::Db::Postgres(conn) => match <[_; 1]>::try_from(Vec::from_iter($rows)) {
                // A multi-row statement is parsed every time, which costs an extra round trip.
                Ok([$values]) => {
                    $crate::store::db::prepared::Prepared::at(Site, $insert).execute(conn).map(drop)
                }
                Err(rows) => rows
                    .chunks($crate::store::db::backend::ROWS_PER_STATEMENT)
                    .try_for_each(|$values| $insert.execute(conn).map(drop)),
            },
        }
    }};
}

#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    #[cfg(feature = "postgres")]
    Postgres(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConnectionRole {
    Read,
    Write,
}

const SQLITE_READER: &str = "PRAGMA busy_timeout = 5000; PRAGMA query_only = ON;";

/// `synchronous = FULL` flushes the WAL at every commit, and `fullfsync` makes that flush reach the
/// disk on macOS. A page that many commits touch is copied once per checkpoint, so less frequent
/// checkpoints write less. A larger cache is slower, because a commit that has split a page scans
/// the whole cache.
const SQLITE_WRITER: &str = "
    PRAGMA busy_timeout = 5000;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    PRAGMA wal_autocheckpoint = 8000;
    PRAGMA journal_size_limit = 67108864;
    PRAGMA cache_size = -8000;
    PRAGMA temp_store = MEMORY;";

/// - `synchronous_commit` is forced on if it is off, so that a 201 always means a durable write.
/// - Sequential scans are off: a new table has stale statistics, and scanning it for each batch
///   halved the send rate.
/// - JIT is off, because an unavoidable scan then looks costly enough to be compiled.
/// - Keepalives release the locks of a node whose machine has become unreachable.
#[cfg(feature = "postgres")]
const POSTGRES_SESSION: &str = "
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
    SET enable_seqscan = off;
    SET jit = off;
    SET tcp_keepalives_idle = 5;
    SET tcp_keepalives_interval = 2;
    SET tcp_keepalives_count = 3;
    SET client_min_messages = error;";

/// Adds default timeouts, without which libpq waits 15 minutes for an unreachable host. The URL's
/// own parameters come later, so they take precedence.
#[cfg(feature = "postgres")]
fn with_timeouts(url: &str) -> String {
    const TIMEOUTS: &str =
        "connect_timeout=5&tcp_user_timeout=10000&keepalives_idle=5&keepalives_interval=2";
    match url.split_once('?') {
        Some((base, own)) if !own.is_empty() => format!("{base}?{TIMEOUTS}&{own}"),
        _ => format!("{}?{TIMEOUTS}", url.trim_end_matches('?')),
    }
}

impl Location {
    /// Selects the backend by scheme, so that a bad PostgreSQL URL is never treated as a file name.
    pub fn from_url(url: &str) -> anyhow::Result<Self> {
        match url.split_once("://") {
            Some(("sqlite", path)) if !path.is_empty() => Ok(Self::Sqlite(path.into())),
            #[cfg(feature = "postgres")]
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(with_timeouts(url))),
            #[cfg(not(feature = "postgres"))]
            Some(("postgres" | "postgresql", _)) => {
                anyhow::bail!(
                    "this build has no PostgreSQL support; build it with `--features postgres`"
                )
            }
            _ => anyhow::bail!("a database URL must start with postgres:// or sqlite://"),
        }
    }

    #[cfg_attr(not(feature = "postgres"), expect(clippy::unnecessary_wraps))]
    pub fn file(&self) -> Option<&std::path::Path> {
        match self {
            Self::Sqlite(path) => Some(path),
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => None,
        }
    }

    pub fn connect(&self, role: ConnectionRole) -> Result<Db> {
        let (connected, setup) = match self {
            Self::Sqlite(path) => (
                SqliteConnection::establish(&path.to_string_lossy()).map(Db::Sqlite),
                if role == ConnectionRole::Write { SQLITE_WRITER } else { SQLITE_READER },
            ),
            #[cfg(feature = "postgres")]
            Self::Postgres(url) => {
                (PgConnection::establish(url).map(Db::Postgres), POSTGRES_SESSION)
            }
        };
        let mut db = connected.map_err(Error::unavailable)?;
        db.batch_execute(setup)?;
        Ok(db)
    }
}

impl Db {
    /// A read transaction sees one snapshot, so an access check stays valid for later queries.
    pub fn begin(&mut self, role: ConnectionRole) -> QueryResult<()> {
        let statement = match (&self, role) {
            (Self::Sqlite(_), ConnectionRole::Read) => "BEGIN",
            (Self::Sqlite(_), ConnectionRole::Write) => "BEGIN IMMEDIATE",
            #[cfg(feature = "postgres")]
            (Self::Postgres(_), ConnectionRole::Read) => {
                "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
            }
            #[cfg(feature = "postgres")]
            (Self::Postgres(_), ConnectionRole::Write) => "BEGIN ISOLATION LEVEL READ COMMITTED",
        };
        self.batch_execute(statement)
    }

    /// Returns whether the database is across a network, where the reply to a commit can be lost.
    pub fn is_remote(&self) -> bool {
        !matches!(self, Self::Sqlite(_))
    }

    pub fn query_bool(&mut self, condition: &str) -> QueryResult<bool> {
        diesel::select(diesel::dsl::sql::<diesel::sql_types::Bool>(condition)).get_result(self)
    }
}

impl From<diesel::result::Error> for Error {
    fn from(error: diesel::result::Error) -> Self {
        use DatabaseErrorKind::{
            CheckViolation, ForeignKeyViolation, NotNullViolation, UniqueViolation,
        };
        match error {
            diesel::result::Error::DatabaseError(
                CheckViolation | ForeignKeyViolation | NotNullViolation | UniqueViolation,
                _,
            ) => Self::internal(error),
            diesel::result::Error::DatabaseError(..) => Self::unavailable(error),
            _ => Self::internal(error),
        }
    }
}

#[derive(QueryableByName)]
pub struct Line {
    #[diesel(sql_type = Text)]
    pub line: String,
}

pub fn lines(db: &mut Db, query: &str) -> QueryResult<Vec<String>> {
    Ok(sql_query(query).load::<Line>(db)?.into_iter().map(|row| row.line).collect())
}
