//! Things that are said only once.

use diesel::prelude::*;

use crate::{
    domain::primitives::time::Timestamp,
    error::Result,
    store::{Db, Tx, db::schema::warnings},
};

pub fn is_first(tx: &mut Tx<'_>, subject: &str) -> Result<bool> {
    let row = (warnings::subject.eq(subject), warnings::created_at.eq(tx.now));
    Ok(execute_per_backend!(
        tx.db,
        diesel::insert_into(warnings::table).values(row).on_conflict_do_nothing()
    )? > 0)
}

pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    diesel::delete(warnings::table.filter(warnings::created_at.lt(made_before))).execute(db)?;
    Ok(())
}
