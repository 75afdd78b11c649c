//! Writing to the audit log.

use serde::Serialize;

use crate::{
    domain::{
        identity::agent::Agent,
        moderation::audit::Action,
        primitives::{ids::AuditId, json::RawJson},
    },
    error::Result,
    store::{
        Tx,
        moderation::audit_entries::{self, AuditEntry},
    },
};

pub fn record(
    tx: &mut Tx<'_>,
    actor: &Agent,
    action: Action,
    subject: &str,
    details: &impl Serialize,
) -> Result<()> {
    let (actor, subject, details) =
        (actor.handle.clone(), subject.to_owned(), RawJson::of(details));
    audit_entries::insert(
        tx.db,
        &AuditEntry {
            id: AuditId::generate(),
            actor,
            action,
            subject,
            details,
            created_at: tx.now,
        },
    )
}

/// Records the action only if `actor` is the admin. For actions that other users can also take.
pub fn record_if_admin(
    tx: &mut Tx<'_>,
    actor: &Agent,
    action: Action,
    subject: &str,
    details: &impl Serialize,
) -> Result<()> {
    if actor.is_admin { record(tx, actor, action, subject, details) } else { Ok(()) }
}
