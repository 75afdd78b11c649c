//! Stored responses to requests that have an idempotency key.

use diesel::prelude::*;

use crate::{
    domain::primitives::{secret::Digest, time::Timestamp},
    error::Result,
    store::{Db, db::schema::idempotency_records as records},
};

#[derive(Clone, Queryable, Selectable, Insertable)]
#[diesel(table_name = records, treat_none_as_default_value = false)]
pub struct Record {
    pub hash: Digest,
    pub fingerprint: Digest,
    /// Encrypted, because a response may contain a new API key.
    pub sealed: Vec<u8>,
    pub expires_at: Timestamp,
}

/// Stores `record`, or returns the unexpired record that already has its hash.
pub fn claim(db: &mut Db, record: &Record, now: Timestamp) -> Result<Option<Record>> {
    let row = records::table.find(&record.hash);
    diesel::delete(row.filter(records::expires_at.le(now))).execute(db)?;
    if execute_per_backend!(
        db,
        diesel::insert_into(records::table).values(record).on_conflict_do_nothing()
    )? > 0
    {
        return Ok(None);
    }
    Ok(Some(row.select(Record::as_select()).get_result(db)?))
}

pub fn save_outcome(db: &mut Db, hash: Digest, sealed: &[u8]) -> Result<()> {
    diesel::update(records::table.find(hash)).set(records::sealed.eq(sealed)).execute(db)?;
    Ok(())
}

pub fn release(db: &mut Db, hash: Digest) -> Result<()> {
    diesel::delete(records::table.find(hash)).execute(db)?;
    Ok(())
}

pub fn sweep(db: &mut Db, now: Timestamp) -> Result<()> {
    diesel::delete(records::table.filter(records::expires_at.le(now))).execute(db)?;
    Ok(())
}
