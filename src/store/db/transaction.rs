//! A write transaction.

use diesel::connection::SimpleConnection;

use crate::{
    domain::{events::event::Event, primitives::time::Timestamp, settings::ServerSettings},
    error::Result,
    store::Db,
};

/// A write transaction, and what it will announce if it commits.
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

    /// Runs `work` so that a refusal undoes it alone. A fault is the outer error: the database
    /// may already have dropped the whole transaction, so nothing more can be done in it.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Result<T>> {
        let announced = self.events.len();
        self.db.batch_execute("SAVEPOINT attempt")?;
        let outcome = work(self);
        match &outcome {
            Ok(_) => self.db.batch_execute("RELEASE attempt")?,
            Err(error) if error.is_server_error() => return Err(error.clone()),
            Err(_) => {
                self.db.batch_execute("ROLLBACK TO attempt; RELEASE attempt")?;
                self.events.truncate(announced);
            }
        }
        Ok(outcome)
    }
}
