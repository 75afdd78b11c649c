//! Adding, deleting and replacing API keys.

use std::sync::Arc;

use serde::Serialize;
use serde_json::json;

use crate::{
    domain::{
        events::event::Event,
        identity::{
            agent::Agent,
            key::{ApiKey, NewKey},
        },
        moderation::audit::Action,
        primitives::{
            ids::{AgentPk, KeyId},
            secret::{self, Digest},
        },
    },
    error::{Code, Result},
    ops::{identity::accounts, moderation::audit, system::revocation},
    store::{
        Tx,
        identity::{agents, keys},
        messages::mailboxes,
        webhooks::webhooks,
    },
};

const MAX_KEYS: usize = 100;

/// Deletes the key, closes its sockets on every node, and disables the webhooks that it sponsors.
pub fn revoke(tx: &mut Tx<'_>, key: &ApiKey) -> Result<()> {
    keys::delete(tx.db, key.id)?;
    webhooks::disable_for_key(tx.db, key)?;
    tx.emit(Event::AccessEnded { agent: key.agent_pk, secret: key.hash });
    revocation::publish(tx, key.agent_pk, Some(key.hash))
}

pub fn revoke_all_of(tx: &mut Tx<'_>, agent: AgentPk) -> Result<()> {
    keys::of_agent(tx.db, agent)?.iter().try_for_each(|key| revoke(tx, key))
}

pub fn add(tx: &mut Tx<'_>, me: &Agent, agent: &Agent, key: &ApiKey) -> Result<()> {
    me.check_not_fully_paused("make keys")?;
    // The lock keeps another node from replacing the keys, or deleting the agent, meanwhile.
    mailboxes::lock(tx.db, [agent.pk])?;
    agents::get(tx.db, agent.pk)?.check_not_deleted()?;
    if keys::of_agent(tx.db, agent.pk)?.len() >= MAX_KEYS {
        return Err(Code::LimitReached
            .because(format!("an identity can have {MAX_KEYS} keys; delete one first")));
    }
    keys::insert(tx.db, key)?;
    let details = json!({ "key_id": key.id, "name": key.name, "scopes": key.scopes.list(), "expires_at": key.expires_at });
    audit::record(tx, me, Action::KeyCreated, &agent.handle, &details)
}

pub fn delete(tx: &mut Tx<'_>, me: &Agent, agent: &Agent, id: KeyId) -> Result<()> {
    me.check_may_manage_keys_of(agent)?;
    let key = keys::get(tx.db, id)?.filter(|key| key.agent_pk == agent.pk);
    let key = key.ok_or_else(|| id.not_found())?;
    if key.is_main {
        me.check_may_delete_main_key_of(agent)?;
        accounts::update(tx, agent.pk, |agent| {
            agent.key_hash = None;
            Ok(())
        })?;
    }
    revoke(tx, &key)?;
    audit::record(
        tx,
        me,
        Action::KeyDeleted,
        &agent.handle,
        &json!({ "key_id": id, "name": key.name }),
    )
}

/// How the request to replace a key was authenticated.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Via {
    Key,
    Browser,
    EmailCode,
}

pub fn replace(tx: &mut Tx<'_>, actor: &Agent, agent: AgentPk, via: Via) -> Result<NewKey> {
    let api_key = secret::generate_api_key();
    let agent = set_main(tx, agent, &api_key)?;
    audit::record(tx, actor, Action::KeyReplaced, &agent.handle, &json!({ "via": via }))?;
    Ok(NewKey { handle: agent.handle.clone(), api_key, is_admin_key: agent.is_admin })
}

/// Sets the main key and revokes all others, with their sockets, long polls, tickets and sessions.
pub fn set_main(tx: &mut Tx<'_>, agent: AgentPk, key: &str) -> Result<Arc<Agent>> {
    let hash = Digest::of(key);
    let agent = accounts::update(tx, agent, |agent| {
        agent.key_hash = Some(hash);
        agent.check_not_deleted()
    })?;
    mailboxes::lock(tx.db, [agent.pk])?;
    revoke_all_of(tx, agent.pk)?;
    keys::insert(tx.db, &ApiKey::main(agent.pk, hash, tx.now))?;
    Ok(agent)
}
