//! The append-only audit log.

use diesel::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        moderation::audit::Action,
        primitives::{ids::AuditId, json::RawJson, list::Page, time::Timestamp},
    },
    error::Result,
    store::{Db, db::schema::audit_entries},
};

#[derive(Queryable, Insertable, Serialize, ToSchema)]
#[diesel(table_name = audit_entries, treat_none_as_default_value = false)]
#[schema(as = AuditEntry)]
pub struct AuditEntry {
    pub id: AuditId,
    pub actor: String,
    pub action: Action,
    /// What the action applied to: a handle, an id or an address.
    pub subject: String,
    /// Further details of the action. Never includes the content of a message.
    #[schema(value_type = Object)]
    pub details: RawJson,
    pub created_at: Timestamp,
}

pub fn insert(db: &mut Db, entry: &AuditEntry) -> Result<()> {
    diesel::insert_into(audit_entries::table).values(entry).execute(db)?;
    Ok(())
}

/// Newest first.
pub fn list(
    db: &mut Db,
    action: Option<Action>,
    actor: Option<&str>,
    page: Page,
) -> Result<Vec<AuditEntry>> {
    let mut query = audit_entries::table.into_boxed();
    if let Some(action) = action {
        query = query.filter(audit_entries::action.eq(action));
    }
    if let Some(actor) = actor {
        query = query.filter(audit_entries::actor.eq(actor));
    }
    Ok(query.order(audit_entries::id.desc()).limit(page.limit).offset(page.offset).load(db)?)
}
