//! Copies a whole database between any two backends. Rows are transferred as JSON arrays, so the
//! copy is not written per table, and a new table cannot be left out.

use anyhow::{Context, ensure};
use diesel::{
    connection::{DefaultLoadingMode, SimpleConnection},
    prelude::*,
    sql_query,
    sql_types::Text,
};

use crate::{
    domain::primitives::secret,
    store::db::{
        backend::{self, ConnectionRole, Db, Line, Location},
        lock::ServerLock,
        migrations,
    },
};

const ROWS_PER_STEP: usize = 1000;

struct Table {
    name: String,
    /// Each column's name and its type in SQLite.
    columns: Vec<(String, String)>,
}

/// Returns the tables in creation order, so that each comes after the tables that it references.
fn tables() -> anyhow::Result<Vec<Table>> {
    let mut model = Location::Sqlite(":memory:".into()).connect(ConnectionRole::Write)?;
    migrations::run(&mut model)?;
    let own = r"SELECT name AS line FROM sqlite_master WHERE type = 'table'
        AND name NOT LIKE 'sqlite\_%' ESCAPE '\' AND name NOT LIKE '\_%' ESCAPE '\' ORDER BY rowid";
    let names = backend::lines(&mut model, own)?;
    let describe = |name: String| {
        let columns = backend::lines(
            &mut model,
            &format!("SELECT name || ' ' || type AS line FROM pragma_table_info('{name}')"),
        )?;
        let columns = columns
            .iter()
            .filter_map(|line| line.split_once(' '))
            .map(|(name, kind)| (name.to_owned(), kind.to_owned()));
        Ok(Table { name, columns: columns.collect() })
    };
    names.into_iter().map(describe).collect()
}

impl Table {
    fn is_keyed(&self) -> bool {
        self.columns[0].0 == "pk"
    }

    fn listed(&self, show: impl Fn(usize, &str, &str) -> String) -> String {
        self.columns
            .iter()
            .enumerate()
            .map(|(index, (name, kind))| show(index, name, kind))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn read(
        &self,
        db: &mut Db,
        mut take: impl FnMut(Vec<String>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (name, order) = (&self.name, if self.is_keyed() { "ORDER BY pk" } else { "" });
        #[allow(irrefutable_let_patterns, reason = "in a build without PostgreSQL")]
        if let Db::Sqlite(connection) = db {
            let values = self.listed(|_, name, kind| {
                if kind == "BLOB" { format!("lower(hex({name}))") } else { name.to_owned() }
            });
            let mut rows =
                sql_query(format!("SELECT json_array({values}) AS line FROM {name} {order}"))
                    .load_iter::<Line, DefaultLoadingMode>(connection)?
                    .peekable();
            while rows.peek().is_some() {
                take(
                    rows.by_ref()
                        .take(ROWS_PER_STEP)
                        .map(|row| row.map(|row| row.line))
                        .collect::<QueryResult<_>>()?,
                )?;
            }
            return Ok(());
        }
        let values = self.listed(|_, name, kind| match kind {
            "BLOB" => format!("encode({name}, 'hex')"),
            "BOOLEAN" => format!("{name}::int"),
            _ => name.to_owned(),
        });
        db.batch_execute(&format!("DECLARE copied CURSOR FOR SELECT json_build_array({values})::text AS line FROM {name} {order}"))?;
        loop {
            match backend::lines(db, &format!("FETCH {ROWS_PER_STEP} FROM copied"))? {
                none if none.is_empty() => return Ok(db.batch_execute("CLOSE copied")?),
                rows => take(rows)?,
            }
        }
    }

    fn write(&self, db: &mut Db, rows: &[String]) -> QueryResult<()> {
        let is_remote = db.is_remote();
        let values = self.listed(|index, _, kind| match (kind, is_remote) {
            ("BLOB", false) => format!("unhex(value ->> {index})"),
            ("BLOB", true) => format!("decode(value ->> {index}, 'hex')"),
            ("INTEGER", true) => format!("(value ->> {index})::bigint"),
            (kind, true) => format!("(value ->> {index})::{kind}"),
            (_, false) => format!("value ->> {index}"),
        });
        let source = if is_remote { "json_array_elements($1::json)" } else { "json_each(?)" };
        let insert = format!(
            "INSERT INTO {} ({}) SELECT {values} FROM {source}",
            self.name,
            self.listed(|_, name, _| name.to_owned())
        );
        sql_query(insert).bind::<Text, _>(format!("[{}]", rows.join(","))).execute(db).map(drop)
    }
}

/// A checksum of a set of rows, independent of their order and of each database's JSON formatting.
#[derive(Default, PartialEq, Eq)]
struct Fingerprint {
    rows: usize,
    sum: u128,
}

impl Fingerprint {
    fn add(&mut self, rows: &[String]) -> anyhow::Result<()> {
        for row in rows {
            let hash = secret::hash(&[serde_json::from_str::<serde_json::Value>(row)?
                .to_string()
                .as_bytes()]);
            self.sum = self
                .sum
                .wrapping_add(u128::from_le_bytes(std::array::from_fn(|index| hash[index])));
            self.rows += 1;
        }
        Ok(())
    }
}

/// A database opened by an operator's command rather than by a server.
pub struct OfflineDatabase {
    pub db: Db,
    _lock: Option<ServerLock>,
}

impl OfflineDatabase {
    /// Opens the database without the server lock, so a server may be running on it.
    pub fn open_shared(location: &Location) -> anyhow::Result<Self> {
        Ok(Self {
            db: location.connect(ConnectionRole::Write).context("cannot open the database")?,
            _lock: None,
        })
    }

    /// Takes the server lock, so that no server can use the database, and runs the migrations.
    pub fn open_exclusive(location: &Location) -> anyhow::Result<Self> {
        let lock = ServerLock::take(location, false).context("cannot open the database")?;
        let mut db = Self::open_shared(location)?.db;
        migrations::run(&mut db).map(|()| Self { db, _lock: Some(lock) })
    }

    pub fn is_empty(&mut self) -> anyhow::Result<bool> {
        Ok(backend::lines(&mut self.db, "SELECT id AS line FROM agents LIMIT 1")?.is_empty())
    }

    pub fn count_rows(&mut self) -> anyhow::Result<u64> {
        let count = |table: &Table| {
            anyhow::Ok(
                backend::lines(
                    &mut self.db,
                    &format!("SELECT CAST(count(*) AS TEXT) AS line FROM {}", table.name),
                )?[0]
                    .parse::<u64>()?,
            )
        };
        tables()?.iter().map(count).sum()
    }

    /// Writes a consistent copy of the database to a new SQLite file.
    pub fn snapshot(&mut self, file: &std::path::Path) -> anyhow::Result<()> {
        if self.db.is_remote() {
            let mut target = Self::open_shared(&Location::Sqlite(file.to_owned()))?;
            migrations::run(&mut target.db)?;
            return self.copy_into(&mut target, &|_| {});
        }
        sql_query("VACUUM INTO ?").bind::<Text, _>(file.to_string_lossy()).execute(&mut self.db)?;
        Ok(std::fs::File::open(file)?.sync_all()?)
    }

    /// Replaces all data in `target`, and commits only if every table reads back identically.
    pub fn copy_into(&mut self, target: &mut Self, progress: &dyn Fn(usize)) -> anyhow::Result<()> {
        let (from, to, tables) = (&mut self.db, &mut target.db, tables()?);
        migrations::check_current(from)?;
        from.begin(ConnectionRole::Read)?;
        to.begin(ConnectionRole::Write)?;
        if to.is_remote() {
            to.batch_execute(&format!(
                "TRUNCATE {}",
                tables.iter().map(|table| table.name.as_str()).collect::<Vec<_>>().join(", ")
            ))?;
        } else {
            tables
                .iter()
                .rev()
                .try_for_each(|table| to.batch_execute(&format!("DELETE FROM {}", table.name)))?;
        }
        for table in &tables {
            let (mut sent, mut stored, name) =
                (Fingerprint::default(), Fingerprint::default(), &table.name);
            let copied = table.read(from, |rows| {
                table.write(to, &rows)?;
                progress(rows.len());
                sent.add(&rows)
            });
            copied.with_context(|| format!("cannot copy the table {name}"))?;
            table.read(to, |rows| stored.add(&rows))?;
            ensure!(
                sent == stored,
                "the table {name} does not read back as it was written; nothing was changed"
            );
            if table.is_keyed() && to.is_remote() {
                to.batch_execute(&format!(
                    "SELECT setval(pg_get_serial_sequence('{name}', 'pk'), max(pk)) FROM {name}"
                ))?;
            }
        }
        // If retention deleted the newest messages, the copy will reuse their primary keys, so
        // clear the references to those keys.
        to.batch_execute(
            "DELETE FROM erasures WHERE message_pk > (SELECT coalesce(max(pk), 0) FROM messages);
             UPDATE positions SET message_pk = (SELECT coalesce(max(pk), 0) FROM messages)
             WHERE message_pk > (SELECT coalesce(max(pk), 0) FROM messages);
             COMMIT",
        )?;
        if to.is_remote() {
            tables
                .iter()
                .try_for_each(|table| to.batch_execute(&format!("ANALYZE {}", table.name)))?;
        }
        Ok(from.batch_execute("ROLLBACK")?)
    }
}
