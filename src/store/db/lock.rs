//! The lock that keeps out a server which does not know of the others.

use std::fs::File;

use crate::{data_dir, store::Location};

pub enum ServerLock {
    File {
        _lock: File,
    },
    #[cfg(feature = "postgres")]
    Session(Box<postgres::Session>),
}

impl ServerLock {
    /// Nodes that have a bus share the claim. Each also holds the others back until
    /// [`Self::end_setup`], so that one of them migrates and makes the admin.
    #[cfg_attr(not(feature = "postgres"), expect(unused_variables))]
    pub fn take(location: &Location, is_shared: bool) -> anyhow::Result<Self> {
        match location {
            Location::Sqlite(path) => match data_dir::try_lock(&path.with_extension("db-lock"))? {
                Some(lock) => Ok(Self::File { _lock: lock }),
                None => {
                    anyhow::bail!("another postroom server is using this database; stop it first")
                }
            },
            #[cfg(feature = "postgres")]
            Location::Postgres(_) => postgres::Session::take(location, is_shared)
                .map(|session| Self::Session(Box::new(session))),
        }
    }

    #[cfg_attr(not(feature = "postgres"), expect(clippy::unnecessary_wraps))]
    pub fn end_setup(&mut self) -> anyhow::Result<()> {
        match self {
            Self::File { .. } => Ok(()),
            #[cfg(feature = "postgres")]
            Self::Session(session) => session.end_setup(),
        }
    }

    /// A restart of PostgreSQL ends its locks.
    #[cfg_attr(not(feature = "postgres"), expect(clippy::unnecessary_wraps))]
    pub fn renew(&mut self) -> anyhow::Result<()> {
        match self {
            Self::File { .. } => Ok(()),
            #[cfg(feature = "postgres")]
            Self::Session(session) => session.renew(),
        }
    }
}

#[cfg(feature = "postgres")]
mod postgres {
    use std::time::{Duration, Instant};

    use anyhow::ensure;
    use diesel::connection::SimpleConnection;

    use crate::store::{Db, Location, db::backend::ConnectionRole};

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
                session
                    .db
                    .query_bool("current_setting('server_encoding') IN ('UTF8', 'SQL_ASCII')")?,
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
}
