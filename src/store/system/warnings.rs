//! Records which warnings have been sent, so that each is sent only once.

use diesel::prelude::*;

use crate::{
    domain::primitives::time::Timestamp,
    error::Result,
    store::{Db, db::schema::warnings},
};

pub fn record_once(db: &mut Db, subject: &str, now: Timestamp) -> Result<bool> {
    let row = (warnings::subject.eq(subject), warnings::created_at.eq(now));
    Ok(execute_per_backend!(
        db,
        diesel::insert_into(warnings::table).values(row).on_conflict_do_nothing()
    )? > 0)
}

pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    diesel::delete(warnings::table.filter(warnings::created_at.lt(made_before))).execute(db)?;
    Ok(())
}
