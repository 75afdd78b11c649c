//! Brings a database up to this release's schema.

use anyhow::{anyhow, bail};
use diesel::{backend::Backend, migration::MigrationSource};
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use crate::store::db::backend::{self, Db};

const SQLITE: EmbeddedMigrations = embed_migrations!("migrations/sqlite");
#[cfg(feature = "postgres")]
const POSTGRES: EmbeddedMigrations = embed_migrations!("migrations/postgres");

pub fn run(db: &mut Db) -> anyhow::Result<()> {
    match db {
        Db::Sqlite(conn) => apply(conn, SQLITE),
        #[cfg(feature = "postgres")]
        Db::Postgres(conn) => apply(conn, POSTGRES),
    }
}

/// Checks that the schema matches this release. For commands that must not migrate the database,
/// because a server may be using it.
pub fn check_current(db: &mut Db) -> anyhow::Result<()> {
    let known = MigrationSource::<diesel::sqlite::Sqlite>::migrations(&SQLITE)
        .map_err(|error| anyhow!(error))?;
    let applied =
        backend::lines(db, "SELECT CAST(version AS TEXT) AS line FROM __diesel_schema_migrations");
    let applied = applied
        .map_err(|error| anyhow!("this is not a Postroom database, or it is damaged: {error}"))?;
    if applied.len() != known.len() {
        bail!("another release of postroom wrote this database; use the binary that serves it");
    }
    Ok(())
}

fn apply<B: Backend>(
    conn: &mut impl MigrationHarness<B>,
    source: EmbeddedMigrations,
) -> anyhow::Result<()> {
    let failed = |error| anyhow!("cannot migrate the database: {error}");
    let known = MigrationSource::<B>::migrations(&source).map_err(failed)?;
    for version in conn.applied_migrations().map_err(failed)? {
        if known.iter().all(|migration| migration.name().version() != version) {
            bail!(
                "the database was written by a newer release of postroom (migration {version}); \
                 upgrade postroom, or restore a backup made by this release"
            );
        }
    }
    conn.run_pending_migrations(source).map_err(failed)?;
    Ok(())
}
