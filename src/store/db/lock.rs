//! The lock that stops a second server from using the database, unless both run as nodes.

use std::fs::File;

use crate::{data_dir, store::db::backend::Location};

pub enum ServerLock {
    File {
        _lock: File,
    },
    #[cfg(feature = "postgres")]
    Session(Box<crate::store::db::advisory_lock::Session>),
}

impl ServerLock {
    /// Nodes with a bus share the lock. Each also blocks the others' startup until
    /// [`Self::end_setup`], so that only one of them migrates and creates the admin.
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
            Location::Postgres(_) => {
                crate::store::db::advisory_lock::Session::take(location, is_shared)
                    .map(|session| Self::Session(Box::new(session)))
            }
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

    /// Takes the lock again if its connection was lost, as happens when PostgreSQL restarts.
    #[cfg_attr(not(feature = "postgres"), expect(clippy::unnecessary_wraps))]
    pub fn renew(&mut self) -> anyhow::Result<()> {
        match self {
            Self::File { .. } => Ok(()),
            #[cfg(feature = "postgres")]
            Self::Session(session) => session.renew(),
        }
    }
}
