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
        identity::agents, runs::routines,
    },
};

/// The time budget for one step of a deletion, which blocks the writer.
const STEP_TIME: Duration = Duration::from_millis(10);

/// Leaves `groups` in order until `STEP_TIME` is used up. Returns how many were processed.
pub fn leave_groups(tx: &mut Tx<'_>, agent: &Agent, groups: &[ConversationId]) -> Result<usize> {
    let deadline = Instant::now() + STEP_TIME;
    for (index, group) in groups.iter().enumerate() {
        match membership::leave(tx, *group, agent) {
            // The agent was removed, or the group was deleted, since the list was read.
            Err(gone) if matches!(gone.code, Code::ConversationNotFound | Code::GroupDeleted) => {}
            outcome => drop(outcome?),
        }
        if Instant::now() >= deadline {
            return Ok(index + 1);
        }
    }
    Ok(groups.len())
}

/// Returns the agent's previous avatar.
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
    routines::delete_all_of(tx.db, agent)?;
    contacts::delete_all_with(tx.db, agent)?;
    Ok(avatar)
}

/// Marks the agent as deleted and returns its previous avatar. Returns `None` instead if it is
/// still in a group or still owns an agent.
pub fn finish(
    tx: &mut Tx<'_>,
    me: &Agent,
    agent: &Agent,
    is_audited: bool,
) -> Result<Option<Option<String>>> {
    // The agent may have joined a group, or created an agent, since the caller last checked.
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
