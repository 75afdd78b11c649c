//! The server lock on PostgreSQL: an advisory lock held by a dedicated connection.

use std::time::{Duration, Instant};

use anyhow::ensure;
use diesel::connection::SimpleConnection;

use crate::store::db::backend::{ConnectionRole, Db, Location};

const SERVING: &str = "hashtext('postroom.' || current_schema())";
const SETTING_UP: &str = "hashtext('postroom.setup.' || current_schema())";
/// PostgreSQL takes a moment to notice that a killed server has gone.
const LOCK_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Session {
    db: Db,
    location: Location,
    is_shared: bool,
}

impl Session {
    pub fn take(location: &Location, is_shared: bool) -> anyhow::Result<Self> {
        let mut session = Self::connect(location, is_shared)?;
        // In any other encoding, PostgreSQL would refuse some messages for their characters.
        ensure!(
            session.db.query_bool("current_setting('server_encoding') IN ('UTF8', 'SQL_ASCII')")?,
            "its encoding must be UTF8"
        );
        session.db.batch_execute(&format!("SELECT pg_advisory_lock({SETTING_UP})"))?;
        Ok(session)
    }

    fn connect(location: &Location, is_shared: bool) -> anyhow::Result<Self> {
        let (mut db, started) = (location.connect(ConnectionRole::Write)?, Instant::now());
        while !db.query_bool(&format!(
            "pg_try_advisory_lock{}({SERVING})",
            if is_shared { "_shared" } else { "" }
        ))? {
            ensure!(
                started.elapsed() < LOCK_TIMEOUT,
                "another postroom server is using this database; stop it first, or give every node the same --nats-url"
            );
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(Self { db, location: location.clone(), is_shared })
    }

    pub fn end_setup(&mut self) -> anyhow::Result<()> {
        Ok(self.db.batch_execute(&format!("SELECT pg_advisory_unlock({SETTING_UP})"))?)
    }

    pub fn renew(&mut self) -> anyhow::Result<()> {
        if self.db.query_bool("TRUE").is_err() {
            *self = Self::connect(&self.location, self.is_shared)?;
        }
        Ok(())
    }
}
