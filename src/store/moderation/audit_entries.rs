//! Who decided what. Entries are only ever added.

use diesel::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::agent::Agent,
        moderation::audit::Action,
        primitives::{ids::AuditId, json::RawJson, list::Page, time::Timestamp},
    },
    error::Result,
    store::{Db, Tx, db::schema::audit_entries},
};

#[derive(Queryable, Insertable, Serialize, ToSchema)]
#[diesel(table_name = audit_entries, treat_none_as_default_value = false)]
#[schema(as = AuditEntry)]
pub struct Entry {
    id: AuditId,
    actor: String,
    action: Action,
    /// A handle, an id or an address.
    subject: String,
    /// Never the content of a message.
    #[schema(value_type = Object)]
    details: RawJson,
    created_at: Timestamp,
}

pub fn record(
    tx: &mut Tx<'_>,
    actor: &Agent,
    action: Action,
    subject: &str,
    details: &impl Serialize,
) -> Result<()> {
    let (actor, subject, details) =
        (actor.handle.clone(), subject.to_owned(), RawJson::of(details));
    insert(
        tx.db,
        &Entry { id: AuditId::generate(), actor, action, subject, details, created_at: tx.now },
    )
}

/// For what anyone may do, and only the admin is answerable for.
pub fn record_if_admin(
    tx: &mut Tx<'_>,
    actor: &Agent,
    action: Action,
    subject: &str,
    details: &impl Serialize,
) -> Result<()> {
    if actor.is_admin { record(tx, actor, action, subject, details) } else { Ok(()) }
}

fn insert(db: &mut Db, entry: &Entry) -> Result<()> {
    diesel::insert_into(audit_entries::table).values(entry).execute(db)?;
    Ok(())
}

/// Newest first.
pub fn list(
    db: &mut Db,
    action: Option<Action>,
    actor: Option<&str>,
    page: Page,
) -> Result<Vec<Entry>> {
    let mut query = audit_entries::table.into_boxed();
    if let Some(action) = action {
        query = query.filter(audit_entries::action.eq(action));
    }
    if let Some(actor) = actor {
        query = query.filter(audit_entries::actor.eq(actor));
    }
    Ok(query.order(audit_entries::id.desc()).limit(page.limit).offset(page.offset).load(db)?)
}
