//! A write transaction.

use diesel::connection::SimpleConnection;

use crate::{
    domain::{events::event::Event, primitives::time::Timestamp, settings::ServerSettings},
    error::Result,
    store::db::backend::Db,
};

/// A write transaction, and the events to publish if it commits.
pub struct Tx<'a> {
    pub db: &'a mut Db,
    pub now: Timestamp,
    pub settings: &'a ServerSettings,
    pub events: Vec<Event>,
}

impl Tx<'_> {
    pub fn emit(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Runs `work` in a savepoint. A client error rolls back only `work`, and is the inner error. A
    /// server error is the outer error: the database may have aborted the whole transaction.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Result<T>> {
        let events_before = self.events.len();
        self.db.batch_execute("SAVEPOINT attempt")?;
        let outcome = work(self);
        match &outcome {
            Ok(_) => self.db.batch_execute("RELEASE attempt")?,
            Err(error) if error.is_server_error() => return Err(error.clone()),
            Err(_) => {
                self.db.batch_execute("ROLLBACK TO attempt; RELEASE attempt")?;
                self.events.truncate(events_before);
            }
        }
        Ok(outcome)
    }
}
