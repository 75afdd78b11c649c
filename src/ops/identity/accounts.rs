//! Creating and changing identities.

use std::sync::Arc;

use serde_json::json;

use crate::{
    domain::{
        events::event::Event,
        identity::{
            account::AccountChanges,
            agent::Agent,
            key::ApiKey,
            profile::{Account, NewAccount},
        },
        moderation::audit::Action,
        primitives::{
            ids::AgentPk,
            public_url::PublicUrl,
            secret::{self, Digest},
        },
        runs::proactive::{Changes, Settings},
    },
    error::{Code, Result},
    ops::{moderation::audit, system::revocation},
    store::{
        Tx,
        conversations::conversations,
        identity::{agents, keys},
        messages::mailboxes,
        webhooks::webhooks,
    },
};

pub fn create(tx: &mut Tx<'_>, draft: &Agent, base: &PublicUrl) -> Result<NewAccount> {
    if let Some(owner) = draft.owner_pk {
        // The lock keeps concurrent requests on two nodes from exceeding the agent quota.
        mailboxes::lock(tx.db, [owner])?;
        tx.settings.quota.check_agents(agents::count_owned_by(tx.db, owner)? + 1)?;
    }
    let api_key = secret::generate_api_key();
    let agent = insert(tx, &Agent { key_hash: Some(Digest::of(&api_key)), ..draft.clone() })?;
    Ok(NewAccount { agent: Account::new(&agent, base), api_key })
}

pub fn insert(tx: &mut Tx<'_>, agent: &Agent) -> Result<Arc<Agent>> {
    if let Some(holder) = agents::by_handle(tx.db, &agent.handle)? {
        let why = if holder.is_deleted() {
            "was deleted, and handles are never reused"
        } else {
            "is taken"
        };
        return Err(Code::HandleTaken.because(format!("the handle `{}` {why}", agent.handle)));
    }
    let pk = agents::insert(tx.db, agent)?;
    mailboxes::create(tx.db, pk)?;
    if let Some(hash) = agent.key_hash {
        keys::insert(tx.db, &ApiKey::main(pk, hash, tx.now))?;
    }
    Ok(announce(tx, Agent { pk, ..agent.clone() }))
}

/// Applies `change` to the stored record, and invalidates every cached copy of it.
pub fn update(
    tx: &mut Tx<'_>,
    pk: AgentPk,
    change: impl FnOnce(&mut Agent) -> Result<()>,
) -> Result<Arc<Agent>> {
    let old = agents::lock(tx.db, pk)?;
    let mut agent = old.clone();
    change(&mut agent)?;
    if agent == old {
        return Ok(Arc::new(agent));
    }
    agent.updated_at = tx.now;
    agents::save(tx.db, &agent)?;
    if !old.is_same_in_snapshots(&agent) {
        conversations::bump_versions_of(tx.db, pk)?;
    }
    webhooks::apply_status_change(tx.db, &agent)?;
    revocation::publish(tx, pk, None)?;
    Ok(announce(tx, agent))
}

fn announce(tx: &mut Tx<'_>, agent: Agent) -> Arc<Agent> {
    let agent = Arc::new(agent);
    tx.emit(Event::AgentChanged(agent.clone()));
    agent
}

pub fn apply_changes(
    tx: &mut Tx<'_>,
    me: &Agent,
    pk: AgentPk,
    changes: &AccountChanges,
) -> Result<Arc<Agent>> {
    let agent = update(tx, pk, |agent| changes.apply(me, agent))?;
    let details = json!({ "status": agent.status, "paused_by_owner": agent.paused });
    audit::record_if_admin(tx, me, Action::IdentityChanged, &agent.handle, &details).map(|()| agent)
}

/// Returns the previous avatar.
pub fn set_avatar(
    tx: &mut Tx<'_>,
    me: &Agent,
    pk: AgentPk,
    avatar: Option<&str>,
) -> Result<Option<String>> {
    let mut old = None;
    update(tx, pk, |agent| {
        old = std::mem::replace(&mut agent.avatar, avatar.map(str::to_owned));
        me.check_may_set_avatar_of(agent)
    })?;
    Ok(old)
}

pub fn change_proactive_settings(
    tx: &mut Tx<'_>,
    me: &Agent,
    agent: &Agent,
    changes: &Changes,
) -> Result<Settings> {
    let changed = update(tx, agent.pk, |agent| changes.apply(agent, me.is_human()))?;
    if me.is_human() {
        audit::record(tx, me, Action::ProactiveChanged, &agent.handle, &Settings::of(&changed))?;
    }
    Ok(Settings::of(&changed))
}
