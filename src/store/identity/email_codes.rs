//! One-time verification codes that are sent by e-mail.

use diesel::prelude::*;

use crate::{
    domain::primitives::{ids::PendingId, json::RawJson, secret::Digest, time::Timestamp},
    error::Result,
    store::{Db, db::schema::email_codes},
};

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = email_codes, treat_none_as_default_value = false)]
pub struct EmailCode {
    pub id: PendingId,
    pub email: String,
    /// The action to perform when the correct code is entered.
    pub intent: RawJson,
    pub code_hash: Digest,
    pub tries_left: i64,
    pub created_at: Timestamp,
}

pub fn insert(db: &mut Db, code: &EmailCode) -> Result<()> {
    diesel::insert_into(email_codes::table).values(code).execute(db)?;
    Ok(())
}

/// Uses one attempt. Returns the code if it was created after `since` and had an attempt left.
pub fn spend_try(db: &mut Db, id: PendingId, since: Timestamp) -> Result<Option<EmailCode>> {
    let live = email_codes::tries_left.gt(0).and(email_codes::created_at.gt(since));
    Ok(diesel::update(email_codes::table.find(id).filter(live))
        .set(email_codes::tries_left.eq(email_codes::tries_left - 1))
        .returning(email_codes::all_columns)
        .get_result(db)
        .optional()?)
}

/// Invalidates the code. The row stays, because it still counts towards its address's rate limit.
pub fn use_up(db: &mut Db, id: PendingId) -> Result<()> {
    diesel::update(email_codes::table.find(id)).set(email_codes::tries_left.eq(0)).execute(db)?;
    Ok(())
}

/// Counts the codes created after `since`, for one e-mail address or for all.
pub fn count(db: &mut Db, email: Option<&str>, since: Timestamp) -> Result<i64> {
    let mut query = email_codes::table.filter(email_codes::created_at.gt(since)).into_boxed();
    if let Some(email) = email {
        query = query.filter(email_codes::email.eq(email));
    }
    Ok(query.count().get_result(db)?)
}

pub fn sweep(db: &mut Db, before: Timestamp) -> Result<()> {
    diesel::delete(email_codes::table.filter(email_codes::created_at.le(before))).execute(db)?;
    Ok(())
}
