//! The full-text index: a separate SQLite file, whichever database holds the messages.
//!
//! It is derived data, and can be deleted and rebuilt. It finds the messages that contain the terms
//! but does not decide who may see them, and it takes no lock that a send needs.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use diesel::{
    connection::SimpleConnection,
    dsl::sql,
    prelude::*,
    sql_types::{Bool, Text},
};

use crate::{
    domain::{
        primitives::ids::{AgentPk, ConversationPk, MessageId, MessagePk},
        search::{query::Query, terms},
    },
    error::{Error, Result},
    store::db::{prepared::Prepared, read_timeout},
};

/// Increment this when tokenization changes, so that existing indexes are rebuilt.
const FORMAT: i64 = 2;

/// Text is tokenized in Rust, so the FTS5 tokenizer only has to split at spaces.
const SCHEMA: &str = "
    PRAGMA busy_timeout = 5000;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS progress (format BIGINT NOT NULL PRIMARY KEY, pk BIGINT NOT NULL, id TEXT NOT NULL);
    CREATE VIRTUAL TABLE IF NOT EXISTS entries
        USING fts5(terms, content = '', contentless_delete = 1, tokenize = \"ascii tokenchars '_#@'\");";

diesel::table! {
    entries (rowid) {
        rowid -> BigInt,
        terms -> Text,
    }
}

diesel::table! {
    progress (format) {
        format -> BigInt,
        pk -> BigInt,
        id -> Text,
    }
}

/// A synthetic term, which no text can produce, that narrows a search to one reader's messages.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Label {
    In(ConversationPk),
    /// Added to a direct message for each member, and for the person responsible for each agent.
    For(AgentPk),
}

impl Label {
    fn term(self) -> String {
        match self {
            Self::In(conversation) => format!("#{}", conversation.0),
            Self::For(agent) => format!("@{}", agent.0),
        }
    }
}

pub struct Entry {
    pub message: (MessagePk, MessageId),
    terms: String,
}

impl Entry {
    pub fn new(message: (MessagePk, MessageId), text: &str, labels: &[Label]) -> Self {
        let mut terms = String::with_capacity(text.len() + 64);
        terms::for_each_term(text, |term, _| terms.extend([term, " "]));
        for label in labels {
            terms.extend([&label.term(), " "]);
        }
        Self { message, terms }
    }
}

#[derive(Clone)]
pub struct SearchIndex(PathBuf);

pub struct IndexConnection(SqliteConnection);

impl SearchIndex {
    pub fn in_folder(folder: &Path) -> Self {
        Self(folder.join("index.db"))
    }

    pub fn delete(&self) -> io::Result<()> {
        for extension in ["db", "db-wal", "db-shm"] {
            match fs::remove_file(self.0.with_extension(extension)) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    pub fn connect(&self) -> Result<IndexConnection> {
        self.open(SCHEMA)
    }

    pub fn connect_to_read(&self) -> Result<IndexConnection> {
        let mut index = self.open("PRAGMA busy_timeout = 5000")?;
        read_timeout::install_in_sqlite(&mut index.0);
        Ok(index)
    }

    fn open(&self, setup: &str) -> Result<IndexConnection> {
        let mut connection =
            SqliteConnection::establish(&self.0.to_string_lossy()).map_err(Error::unavailable)?;
        connection.batch_execute(setup)?;
        Ok(IndexConnection(connection))
    }
}

impl IndexConnection {
    /// Returns the last message in the index.
    pub fn last(&mut self) -> Result<Option<(MessagePk, MessageId)>> {
        match progress::table.get_result::<(i64, _, _)>(&mut self.0).optional()? {
            Some((FORMAT, pk, id)) => Ok(Some((pk, id))),
            Some((format, ..)) => Err(Error::internal(format!("the index has format {format}"))),
            None => Ok(None),
        }
    }

    /// `new` must contain the messages that follow [`Self::last`], in order.
    pub fn append(&mut self, new: &[Entry]) -> Result<()> {
        struct Site;
        let Some(Entry { message: (pk, id), .. }) = new.last() else { return Ok(()) };
        self.0.immediate_transaction(|connection| {
            for entry in new {
                let row = (entries::rowid.eq(entry.message.0), entries::terms.eq(&entry.terms));
                Prepared::at(Site, diesel::insert_into(entries::table).values(row))
                    .execute(connection)?;
            }
            let row = (progress::format.eq(FORMAT), progress::pk.eq(pk), progress::id.eq(id));
            diesel::replace_into(progress::table).values(row).execute(connection)?;
            Ok(())
        })
    }

    pub fn remove(&mut self, messages: &[MessagePk]) -> Result<()> {
        self.0.immediate_transaction(|connection| {
            for message in messages {
                diesel::delete(entries::table.find(message)).execute(connection)?;
            }
            Ok(())
        })
    }

    /// Returns the matching messages before `before` that have one of `labels`, newest first.
    pub fn find(
        &mut self,
        query: &Query,
        labels: &[Label],
        before: MessagePk,
        limit: i64,
    ) -> Result<Vec<MessagePk>> {
        if query.phrases.is_empty() || labels.is_empty() {
            return Ok(Vec::new());
        }
        // No escaping is needed: a term's only ASCII characters are letters, digits, `_`, `#`, `@`.
        let phrases: Vec<_> =
            query.phrases.iter().map(|phrase| format!("\"{}\"", phrase.join(" "))).collect();
        let labels: Vec<_> = labels.iter().map(|label| format!("\"{}\"", label.term())).collect();
        let expression = format!("{} AND ({})", phrases.join(" AND "), labels.join(" OR "));
        Ok(entries::table
            .filter(sql::<Bool>("entries MATCH ").bind::<Text, _>(expression))
            .filter(entries::rowid.lt(before))
            .order(entries::rowid.desc())
            .limit(limit)
            .select(entries::rowid)
            .load(&mut self.0)?)
    }
}
