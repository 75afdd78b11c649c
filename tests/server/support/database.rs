//! A test's own database, with direct access for injecting faults that no client can cause.

use std::path::Path;

use diesel::{connection::SimpleConnection, prelude::*};

pub struct Database {
    sqlite_path: String,
    /// The URL and name of a PostgreSQL schema.
    postgres: Option<(String, String)>,
}

impl Database {
    /// Uses a new schema in the `postgres` database if a URL is given, and SQLite otherwise.
    pub fn new(data_dir: &Path, postgres: Option<&str>) -> Self {
        let postgres = postgres.map(|url| {
            let schema = format!("test_{}", uuid::Uuid::new_v4().simple());
            (format!("{url}?options=-csearch_path%3D{schema}"), schema)
        });
        let database =
            Self { sqlite_path: data_dir.join("postroom.db").display().to_string(), postgres };
        if let Some((_, schema)) = &database.postgres {
            database.execute(&format!("CREATE SCHEMA {schema}"));
        }
        database
    }

    pub fn url(&self) -> Option<&str> {
        self.postgres.as_ref().map(|(url, _)| url.as_str())
    }

    fn connect(&self) -> Box<dyn SimpleConnection + Send> {
        match self.url() {
            #[cfg(feature = "postgres")]
            Some(url) => {
                let mut connection = PgConnection::establish(url).unwrap();
                connection.batch_execute("SET client_min_messages = error").unwrap();
                Box::new(connection)
            }
            #[cfg(not(feature = "postgres"))]
            Some(_) => panic!("POSTROOM_TEST_DATABASE_URL needs `--features postgres`"),
            None => {
                let mut connection = SqliteConnection::establish(&self.sqlite_path).unwrap();
                connection.batch_execute("PRAGMA busy_timeout = 30000").unwrap();
                Box::new(connection)
            }
        }
    }

    pub fn execute(&self, statements: &str) {
        self.connect().batch_execute(statements).unwrap();
    }

    /// Runs `query`, which must select one number named `n`.
    pub fn number(&self, query: &str) -> i64 {
        #[derive(QueryableByName)]
        struct Row {
            #[diesel(sql_type = diesel::sql_types::BigInt)]
            n: i64,
        }
        let query =
            diesel::sql_query(format!("SELECT CAST(n AS BIGINT) AS n FROM ({query}) AS found"));
        let row: QueryResult<Row> = match self.url() {
            #[cfg(feature = "postgres")]
            Some(url) => query.get_result(&mut PgConnection::establish(url).unwrap()),
            _ => query.get_result(&mut SqliteConnection::establish(&self.sqlite_path).unwrap()),
        };
        row.unwrap().n
    }

    /// Blocks message commits until the returned guard is dropped.
    pub fn stall(&self) -> impl Sized + use<> {
        self.stall_table("messages")
    }

    /// Blocks writes to `table`, but not reads, until the returned guard is dropped.
    pub fn stall_table(&self, table: &str) -> impl Sized + use<> {
        let mut connection = self.connect();
        let lock = if self.postgres.is_some() {
            format!("BEGIN; LOCK {table} IN EXCLUSIVE MODE")
        } else {
            "BEGIN IMMEDIATE".to_owned()
        };
        connection.batch_execute(&lock).unwrap();
        connection
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((_, schema)) = &self.postgres {
            self.connect().batch_execute(&format!("DROP SCHEMA {schema} CASCADE")).ok();
        }
    }
}
