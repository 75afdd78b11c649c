//! The steps of deleting an identity.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::{
    domain::{
        identity::agent::{Agent, AgentStatus},
        moderation::audit::Action,
        primitives::ids::{AgentPk, ConversationId},
    },
    error::{Code, Result},
    ops::{
        groups::membership,
        identity::{accounts, key_changes},
        moderation::audit,
    },
    store::{
        Tx, contacts::contacts, conversations::members, email::emails, groups::invitations,
        identity::agents,
    },
};

/// How long one step of a deletion keeps the writer.
const STEP_TIME: Duration = Duration::from_millis(10);

/// Says how many of `groups` it got through.
pub fn leave_groups(tx: &mut Tx<'_>, agent: &Agent, groups: &[ConversationId]) -> Result<usize> {
    let deadline = Instant::now() + STEP_TIME;
    for (index, group) in groups.iter().enumerate() {
        match membership::leave(tx, *group, agent) {
            // It was removed, or the group was deleted, since the list was read.
            Err(gone) if matches!(gone.code, Code::ConversationNotFound | Code::GroupDeleted) => {}
            outcome => drop(outcome?),
        }
        if Instant::now() >= deadline {
            return Ok(index + 1);
        }
    }
    Ok(groups.len())
}

/// Returns the avatar that it had.
fn mark_deleted(tx: &mut Tx<'_>, agent: AgentPk) -> Result<Option<String>> {
    let mut avatar = None;
    accounts::update(tx, agent, |agent| {
        avatar = agent.avatar.take();
        agent.status = AgentStatus::Deleted;
        (agent.key_hash, agent.email, agent.description) = (None, None, None);
        Ok(())
    })?;
    key_changes::revoke_all_of(tx, agent)?;
    invitations::delete_received_by(tx.db, agent, None)?;
    emails::delete_inboxes_of(tx.db, agent)?;
    contacts::delete_all_with(tx.db, agent)?;
    Ok(avatar)
}

/// Returns `None` if there is more to do first. Otherwise returns the avatar that it had.
pub fn finish(
    tx: &mut Tx<'_>,
    me: &Agent,
    agent: &Agent,
    is_audited: bool,
) -> Result<Option<Option<String>>> {
    // It may have joined a group, or made an agent, since the last look.
    if !members::some_groups_of(tx.db, agent.pk, 1)?.is_empty()
        || agents::any_owned_by(tx.db, agent.pk)?.is_some()
    {
        return Ok(None);
    }
    if is_audited {
        audit::record_if_admin(tx, me, Action::IdentityDeleted, &agent.handle, &json!({}))?;
    }
    mark_deleted(tx, agent.pk).map(Some)
}
