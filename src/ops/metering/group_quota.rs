//! Counting groups against their owner's quota.

use crate::{
    domain::{conversations::conversation::Conversation, identity::agent::Agent},
    error::Result,
    store::{Db, Tx, identity::agents, metering::quotas},
};

/// Counts a new group, and fails if that exceeds the quota.
pub fn reserve(tx: &mut Tx<'_>, creator: &Agent) -> Result<()> {
    let owner_pk = creator.quota_owner();
    quotas::add_groups(tx.db, owner_pk, 1)?;
    tx.settings.quota.check_groups(quotas::get(tx.db, owner_pk)?.group_count)
}

/// Frees the quota of a group that was deleted or has no members left. Does nothing for a case.
pub fn release(db: &mut Db, group: &Conversation) -> Result<()> {
    if group.is_case() {
        return Ok(());
    }
    let owner_pk = agents::get(db, group.creator_pk)?.quota_owner();
    quotas::add_groups(db, owner_pk, -1)
}
