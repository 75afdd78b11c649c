//! Bridged addresses, and which e-mails and correspondents belong to which case.

use diesel::prelude::*;

use crate::{
    domain::primitives::{
        ids::{AgentPk, ConversationPk, MessageId, RosterId},
        json::RawJson,
        time::Timestamp,
    },
    error::Result,
    store::{
        Db,
        db::schema::{case_emails, correspondents, email_inboxes},
    },
};

#[derive(Clone, Queryable, Insertable)]
#[diesel(table_name = email_inboxes, treat_none_as_default_value = false)]
pub struct Inbox {
    pub address: String,
    pub owner_pk: AgentPk,
    pub roster_id: Option<RosterId>,
    pub member_handles: Option<RawJson>,
    pub created_at: Timestamp,
}

#[derive(Queryable, Insertable)]
#[diesel(table_name = case_emails, treat_none_as_default_value = false)]
pub struct Link {
    pub email_id: String,
    pub conversation_pk: ConversationPk,
    pub message_id: MessageId,
    pub is_inbound: bool,
    pub created_at: Timestamp,
    /// The bridged address that the e-mail was filed under. Empty means every address.
    pub inbox_address: String,
}

pub fn insert_inbox(db: &mut Db, inbox: &Inbox) -> Result<()> {
    diesel::insert_into(email_inboxes::table).values(inbox).execute(db)?;
    Ok(())
}

pub fn inbox(db: &mut Db, address: &str) -> Result<Option<Inbox>> {
    Ok(email_inboxes::table.find(address).get_result(db).optional()?)
}

pub fn inboxes(db: &mut Db) -> Result<Vec<Inbox>> {
    Ok(email_inboxes::table.order(email_inboxes::address).load(db)?)
}

pub fn delete_inbox(db: &mut Db, address: &str) -> Result<()> {
    diesel::delete(email_inboxes::table.find(address)).execute(db)?;
    Ok(())
}

pub fn delete_inboxes_of(db: &mut Db, owner: AgentPk) -> Result<()> {
    diesel::delete(email_inboxes::table.filter(email_inboxes::owner_pk.eq(owner))).execute(db)?;
    Ok(())
}

/// Returns one link for each case that contains the e-mail.
pub fn links(db: &mut Db, email_id: &str) -> Result<Vec<Link>> {
    let own = case_emails::table.filter(case_emails::email_id.eq(email_id));
    Ok(own.order((case_emails::created_at, case_emails::message_id)).load(db)?)
}

pub fn insert_link(db: &mut Db, link: &Link) -> Result<()> {
    diesel::insert_into(case_emails::table).values(link).execute(db)?;
    Ok(())
}

/// Returns the case's latest 20 e-mail links, oldest first, excluding the message `excluding`.
pub fn thread(
    db: &mut Db,
    conversation_pk: ConversationPk,
    excluding: MessageId,
) -> Result<Vec<Link>> {
    let earlier =
        case_emails::conversation_pk.eq(conversation_pk).and(case_emails::message_id.ne(excluding));
    let latest = case_emails::table
        .filter(earlier)
        .order((case_emails::created_at.desc(), case_emails::message_id.desc()));
    Ok(latest.limit(20).load::<Link>(db)?.into_iter().rev().collect())
}

pub fn add_correspondents<'a>(
    db: &mut Db,
    conversation_pk: ConversationPk,
    addresses: impl IntoIterator<Item = &'a String>,
) -> Result<()> {
    for address in addresses {
        let row = (
            correspondents::conversation_pk.eq(conversation_pk),
            correspondents::address.eq(address),
        );
        execute_per_backend!(
            db,
            diesel::insert_into(correspondents::table).values(row).on_conflict_do_nothing()
        )?;
    }
    Ok(())
}

pub fn is_correspondent(
    db: &mut Db,
    conversation_pk: ConversationPk,
    address: &str,
) -> Result<bool> {
    Ok(diesel::select(diesel::dsl::exists(correspondents::table.find((conversation_pk, address))))
        .get_result(db)?)
}
