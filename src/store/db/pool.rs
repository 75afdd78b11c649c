//! `Store`: the connection pools, and the read and write transactions that run on them.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use anyhow::Context;
use diesel::connection::SimpleConnection;
use parking_lot::Mutex;
use r2d2::{Pool, PooledConnection};
use tokio::sync::Semaphore;

use crate::{
    domain::{events::event::Event, primitives::time::Timestamp, settings::ServerSettings},
    error::{Error, Result},
    store::db::{
        backend::{ConnectionRole, Db, Location},
        lock::ServerLock,
        migrations, read_timeout,
        transaction::Tx,
    },
};

/// Enough connections that a few slow reads do not block the fast ones.
const READERS: u32 = 8;
/// How long a request waits for a connection before it fails with 503.
const CHECKOUT_TIMEOUT: Duration = Duration::from_secs(3);

/// Used after a checkout has timed out, so that requests fail fast until one succeeds again.
const CHECKOUT_TIMEOUT_IN_OUTAGE: Duration = Duration::from_millis(20);

struct Manager {
    location: Location,
    role: ConnectionRole,
    read_timeout: Duration,
}

struct TrackedConnection {
    db: Db,
    /// Still set on return to the pool only if the transaction could not be ended.
    in_transaction: bool,
}

impl r2d2::ManageConnection for Manager {
    type Connection = TrackedConnection;
    type Error = Error;

    fn connect(&self) -> Result<TrackedConnection> {
        let mut db = self.location.connect(self.role)?;
        if self.role == ConnectionRole::Read {
            read_timeout::install(&mut db, self.read_timeout)?;
        }
        Ok(TrackedConnection { db, in_transaction: false })
    }

    fn is_valid(&self, connection: &mut TrackedConnection) -> Result<()> {
        Ok(connection.db.batch_execute("SELECT 1")?)
    }

    fn has_broken(&self, connection: &mut TrackedConnection) -> bool {
        connection.in_transaction
    }
}

struct ConnectionPool {
    pool: Pool<Manager>,
    is_down: AtomicBool,
}

impl TrackedConnection {
    fn end(&mut self, statement: &str) -> Result<()> {
        self.db.batch_execute(statement)?;
        self.in_transaction = false;
        Ok(())
    }
}

pub enum WriteFailure {
    /// The work failed and was rolled back. Parts of it may succeed if retried separately.
    RolledBack(Error),
    /// `BEGIN` or `COMMIT` failed. Nothing was written.
    Refused(Error),
    /// The commit was interrupted, and may have succeeded.
    OutcomeUnknown(Error),
}

impl From<WriteFailure> for Error {
    fn from(failure: WriteFailure) -> Self {
        let (WriteFailure::RolledBack(error)
        | WriteFailure::Refused(error)
        | WriteFailure::OutcomeUnknown(error)) = failure;
        error
    }
}

#[derive(Clone)]
pub struct Store {
    pub settings: Arc<ServerSettings>,
    readers: Arc<ConnectionPool>,
    read_permits: Arc<Semaphore>,
    writer: Arc<ConnectionPool>,
    lock: Arc<Mutex<ServerLock>>,
}

impl Store {
    /// Connects and migrates. No other node can start until [`Self::end_setup`].
    pub fn open(location: &Location, settings: ServerSettings) -> anyhow::Result<Self> {
        let lock = ServerLock::take(location, settings.node.is_some())
            .context("cannot open the database")?;
        migrations::run(
            &mut location.connect(ConnectionRole::Write).context("cannot open the database")?,
        )?;
        let read_timeout = settings.read_timeout;
        let pool = |role, size| {
            Pool::builder()
                .max_size(size)
                .min_idle(Some(1))
                .max_lifetime(None)
                .test_on_check_out(false)
                .connection_timeout(CHECKOUT_TIMEOUT)
                .error_handler(Box::new(r2d2::NopErrorHandler))
                .build(Manager { location: location.clone(), role, read_timeout })
                .map(|pool| Arc::new(ConnectionPool { pool, is_down: false.into() }))
        };
        Ok(Self {
            settings: Arc::new(settings),
            writer: pool(ConnectionRole::Write, 1)?,
            readers: pool(ConnectionRole::Read, READERS)?,
            read_permits: Arc::new(Semaphore::new(READERS as usize)),
            lock: Arc::new(Mutex::new(lock)),
        })
    }

    pub fn end_setup(&self) -> anyhow::Result<()> {
        self.lock.lock().end_setup()
    }

    pub async fn renew_lock(&self) -> Result<()> {
        let lock = self.lock.clone();
        tokio::task::spawn_blocking(move || lock.lock().renew())
            .await
            .map_err(Error::internal)?
            .map_err(Error::unavailable)
    }

    /// Runs `work` on one read-only snapshot, off the async threads.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Db) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit =
            tokio::time::timeout(CHECKOUT_TIMEOUT, self.read_permits.clone().acquire_owned()).await;
        let permit = permit.map_err(|_| Error::overloaded())?;
        let (readers, limit) = (self.readers.clone(), self.settings.read_timeout);
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            let mut connection = begin(&readers, ConnectionRole::Read)?;
            let outcome = read_timeout::run(limit, || work(&mut connection.db));
            connection.end("ROLLBACK").and(outcome)
        });
        task.await.map_err(Error::internal)?
    }

    /// Runs `work` in one transaction and commits it durably. This blocks; after startup, only the
    /// writer thread calls it.
    pub fn write<T>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> Result<T>,
    ) -> Result<(T, Vec<Event>), WriteFailure> {
        let mut connection =
            begin(&self.writer, ConnectionRole::Write).map_err(WriteFailure::Refused)?;
        let mut tx = Tx {
            db: &mut connection.db,
            now: Timestamp::now(),
            settings: &self.settings,
            events: Vec::new(),
        };
        // A panic caused by one row must fail only this work, not stop the server on every retry.
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut tx)))
            .unwrap_or_else(|_| Err(Error::internal("a write panicked")));
        let events = tx.events;
        let value = outcome.map_err(|error| {
            // A connection that cannot roll back is dropped by the pool, which rolls back too.
            connection.end("ROLLBACK").ok();
            WriteFailure::RolledBack(error)
        })?;
        match connection.end("COMMIT") {
            Ok(()) => Ok((value, events)),
            Err(error) if connection.db.is_remote() => Err(WriteFailure::OutcomeUnknown(error)),
            Err(error) => Err(WriteFailure::Refused(error)),
        }
    }
}

/// Checks out a connection and begins a transaction. After a database restart every pooled
/// connection is dead; `BEGIN` detects that at no extra cost, and each is dropped in turn.
fn begin(
    ConnectionPool { pool, is_down }: &ConnectionPool,
    role: ConnectionRole,
) -> Result<PooledConnection<Manager>> {
    let mut dead = 0;
    loop {
        let connection = pool.get_timeout(if is_down.load(Ordering::Relaxed) {
            CHECKOUT_TIMEOUT_IN_OUTAGE
        } else {
            CHECKOUT_TIMEOUT
        });
        is_down.store(connection.is_err(), Ordering::Relaxed);
        let mut connection = connection.map_err(Error::unavailable)?;
        connection.in_transaction = true;
        match connection.db.begin(role) {
            Ok(()) => return Ok(connection),
            Err(_) if connection.db.is_remote() && dead < pool.max_size() => dead += 1,
            Err(error) => return Err(error.into()),
        }
    }
}
