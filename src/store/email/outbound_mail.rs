//! The queue of outgoing e-mail.

use std::time::Duration;

use diesel::prelude::*;

use crate::{
    domain::primitives::{
        ids::{MailId, MessageId},
        time::Timestamp,
    },
    error::Result,
    store::{Db, db::schema::outbound_mail},
};

#[derive(Clone, Queryable, Selectable, Insertable)]
#[diesel(table_name = outbound_mail, treat_none_as_default_value = false)]
pub struct Mail {
    pub id: MailId,
    pub recipient: String,
    pub subject: String,
    pub body: String,
    pub attempts: i64,
    pub due_at: Timestamp,
    /// After this time, sending is no longer retried.
    pub expires_at: Timestamp,
    /// Set for a reply to a customer, which is built from this message, not the fields above.
    pub message_id: Option<MessageId>,
}

impl Mail {
    pub fn of_reply(message: MessageId, now: Timestamp, lifetime: Duration) -> Self {
        Self {
            id: MailId::generate(),
            recipient: String::new(),
            subject: String::new(),
            body: String::new(),
            attempts: 0,
            due_at: now,
            expires_at: now.plus(lifetime),
            message_id: Some(message),
        }
    }
}

pub fn enqueue(db: &mut Db, mail: &Mail) -> Result<()> {
    diesel::insert_into(outbound_mail::table).values(mail).execute(db)?;
    Ok(())
}

pub fn due(db: &mut Db, limit: i64) -> Result<Vec<Mail>> {
    let due = outbound_mail::table.filter(outbound_mail::due_at.le(Timestamp::now()));
    Ok(due
        .order((outbound_mail::due_at, outbound_mail::id))
        .limit(limit)
        .select(Mail::as_select())
        .load(db)?)
}

/// Claims a due e-mail until `until`. Returns whether this caller won the claim.
pub fn claim(db: &mut Db, mail: &Mail, until: Timestamp) -> Result<bool> {
    let untaken = outbound_mail::table.find(mail.id).filter(outbound_mail::due_at.eq(mail.due_at));
    Ok(diesel::update(untaken).set(outbound_mail::due_at.eq(until)).execute(db)? > 0)
}

pub fn postpone(db: &mut Db, id: MailId, until: Timestamp) -> Result<()> {
    diesel::update(outbound_mail::table.find(id))
        .set((
            outbound_mail::attempts.eq(outbound_mail::attempts + 1),
            outbound_mail::due_at.eq(until),
        ))
        .execute(db)?;
    Ok(())
}

pub fn delete(db: &mut Db, id: MailId) -> Result<()> {
    diesel::delete(outbound_mail::table.find(id)).execute(db)?;
    Ok(())
}
