//! Making and deleting identities.

use serde::Serialize;
use utoipa::ToSchema;

use super::membership;
use crate::{
    domain::{
        agent::{Agent, AgentStatus},
        ids::AgentPk,
        profile::{Account, PublicUrl},
        secret::{self, Digest},
    },
    error::{Error, Result},
    store::{Tx, agents, contacts, emails, invitations, keys, members},
};

/// The key is shown here and never again.
#[derive(Serialize, ToSchema)]
pub struct NewAccount {
    agent: Account,
    api_key: String,
}

pub fn create(tx: &mut Tx<'_>, draft: &Agent, base: &PublicUrl) -> Result<NewAccount> {
    let api_key = secret::generate_api_key();
    let agent =
        agents::insert(tx, &Agent { key_hash: Some(Digest::of(&api_key)), ..draft.clone() })?;
    Ok(NewAccount { agent: Account::new(&agent, base), api_key })
}

/// Its messages stay, and its handle is never given out again. A human's agents go with it.
/// Returns the avatars that are no longer in use.
pub fn delete(tx: &mut Tx<'_>, agent: AgentPk) -> Result<Vec<String>> {
    let mut avatars = Vec::new();
    for owned in agents::owned_by(tx.db, agent)? {
        avatars.append(&mut delete(tx, owned.pk)?);
    }
    let agent = agents::update(tx, agent, |agent| {
        if agent.is_admin {
            return Err(Error::forbidden("the admin cannot be deleted"));
        }
        avatars.extend(agent.avatar.take());
        agent.status = AgentStatus::Deleted;
        (agent.key_hash, agent.email, agent.description) = (None, None, None);
        Ok(())
    })?;
    keys::delete_all_of(tx, agent.pk)?;
    for group in members::groups_of(tx.db, agent.pk)? {
        membership::leave(tx, group, &agent)?;
    }
    invitations::delete_received_by(tx.db, agent.pk, None)?;
    emails::delete_inboxes_of(tx.db, agent.pk)?;
    contacts::delete_all_with(tx.db, agent.pk)?;
    Ok(avatars)
}
