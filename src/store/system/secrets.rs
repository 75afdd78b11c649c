//! The server's own secrets.

use diesel::prelude::*;

use crate::{
    domain::primitives::secret,
    error::Result,
    store::{Db, db::schema::secrets},
};

/// Returns the named secret, generating it on first use. It never changes.
pub fn get_or_create(db: &mut Db, name: &str) -> Result<String> {
    let value = secret::generate("");
    let row = (secrets::name.eq(name), secrets::value.eq(&value));
    execute_per_backend!(
        db,
        diesel::insert_into(secrets::table).values(row).on_conflict_do_nothing()
    )?;
    Ok(secrets::table.find(name).select(secrets::value).get_result(db)?)
}
