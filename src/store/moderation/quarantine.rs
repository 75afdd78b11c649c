//! Quarantined messages that await the admin's review.

use diesel::prelude::*;

use crate::{
    domain::primitives::{ids::MessagePk, list::Page},
    error::Result,
    store::{Db, db::schema::quarantine},
};

pub fn insert(db: &mut Db, message: MessagePk) -> Result<()> {
    diesel::insert_into(quarantine::table)
        .values(quarantine::message_pk.eq(message))
        .execute(db)?;
    Ok(())
}

/// Removes the message from the quarantine. Returns whether it was quarantined.
pub fn take(db: &mut Db, message: MessagePk) -> Result<bool> {
    Ok(diesel::delete(quarantine::table.find(message)).execute(db)? > 0)
}

/// Returns a page of quarantined messages, oldest first, and their total count.
pub fn list(db: &mut Db, page: Page) -> Result<(Vec<MessagePk>, i64)> {
    let listed =
        quarantine::table.order(quarantine::message_pk).limit(page.limit).offset(page.offset);
    Ok((listed.select(quarantine::message_pk).load(db)?, quarantine::table.count().get_result(db)?))
}
