//! Making, listing, deleting and replacing API keys.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use crate::{
    data_dir::write_private,
    domain::{
        identity::{
            agent::Agent,
            key::{ApiKey, Caller, KeyRequest, KeyView, Scopes},
        },
        moderation::audit::Action,
        primitives::{
            ids::{AgentPk, KeyId},
            secret::{self, Digest},
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
    service::App,
    store::{
        Tx,
        identity::{agents, keys},
        messages::mailboxes,
        moderation::audit_entries,
    },
};

const MAX_KEYS: usize = 100;

/// When each key was last used. A worker saves it now and then, so that a read costs no write.
#[derive(Default)]
pub struct LastUse(Mutex<HashMap<Digest, Timestamp>>);

impl LastUse {
    pub fn record(&self, key_hash: Digest) {
        self.0.lock().insert(key_hash, Timestamp::now());
    }

    pub fn unsaved(&self) -> Vec<(Digest, Timestamp)> {
        self.0.lock().iter().map(|(hash, time)| (*hash, *time)).collect()
    }

    pub fn mark_saved(&self, saved: &[(Digest, Timestamp)]) {
        let mut times = self.0.lock();
        for (hash, time) in saved {
            if times.get(hash) == Some(time) {
                times.remove(hash);
            }
        }
    }

    fn of(&self, key_hash: Digest) -> Option<Timestamp> {
        self.0.lock().get(&key_hash).copied()
    }
}

/// The secret is shown here and never again.
#[derive(Serialize, ToSchema)]
pub struct CreatedKey {
    key: KeyView,
    api_key: String,
}

pub async fn create(
    app: &App,
    caller: &Caller,
    agent: Arc<Agent>,
    request: &KeyRequest,
) -> Result<CreatedKey> {
    caller.check_may_create_key_for(&agent)?;
    let api_key = secret::generate_api_key();
    let key = request.check(agent.pk, Digest::of(&api_key), &caller.credential)?;
    let view = key.clone().into();
    app.write(caller, move |tx, me| {
        me.check_not_fully_paused("make keys")?;
        // The lock keeps another node from replacing the keys, or deleting the agent, meanwhile.
        mailboxes::lock(tx.db, [agent.pk])?;
        agents::get(tx.db, agent.pk)?.check_not_deleted()?;
        if keys::of_agent(tx.db, agent.pk)?.len() >= MAX_KEYS {
            return Err(Code::LimitReached
                .because(format!("an identity can have {MAX_KEYS} keys; delete one first")));
        }
        keys::insert(tx.db, &key)?;
        let details =
            json!({ "key_id": key.id, "name": key.name, "scopes": key.scopes.list(), "expires_at": key.expires_at });
        audit_entries::record(tx, me, Action::KeyCreated, &agent.handle, &details)
    })
    .await?;
    Ok(CreatedKey { key: view, api_key })
}

pub async fn list(app: &App, caller: &Caller, agent: &Agent) -> Result<Vec<KeyView>> {
    caller.agent.check_may_manage_keys_of(agent)?;
    let pk = agent.pk;
    let stored = app.read(caller, move |db, _| keys::of_agent(db, pk)).await?;
    let view = |key: ApiKey| {
        ApiKey { last_used_at: key.last_used_at.max(app.key_use.of(key.hash)), ..key }.into()
    };
    Ok(stored.into_iter().map(view).collect())
}

pub fn delete(tx: &mut Tx<'_>, me: &Agent, agent: &Agent, id: KeyId) -> Result<()> {
    me.check_may_manage_keys_of(agent)?;
    let key = keys::get(tx.db, id)?.filter(|key| key.agent_pk == agent.pk);
    let key = key.ok_or_else(|| id.not_found())?;
    if key.is_main {
        me.check_may_delete_main_key_of(agent)?;
        agents::update(tx, agent.pk, |agent| {
            agent.key_hash = None;
            Ok(())
        })?;
    }
    keys::delete(tx, &key)?;
    audit_entries::record(
        tx,
        me,
        Action::KeyDeleted,
        &agent.handle,
        &json!({ "key_id": id, "name": key.name }),
    )
}

#[derive(Serialize, ToSchema)]
pub struct NewKey {
    handle: String,
    api_key: String,
    #[serde(skip)]
    is_admins: bool,
}

/// What proved the right to replace a key.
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
    audit_entries::record(tx, actor, Action::KeyReplaced, &agent.handle, &json!({ "via": via }))?;
    Ok(NewKey { handle: agent.handle.clone(), api_key, is_admins: agent.is_admin })
}

/// Ends all of the agent's other keys, with their sockets, waits, tickets and sessions.
pub fn set_main(tx: &mut Tx<'_>, agent: AgentPk, key: &str) -> Result<Arc<Agent>> {
    let hash = Digest::of(key);
    let agent = agents::update(tx, agent, |agent| {
        agent.key_hash = Some(hash);
        agent.check_not_deleted()
    })?;
    mailboxes::lock(tx.db, [agent.pk])?;
    keys::delete_all_of(tx, agent.pk)?;
    keys::insert(tx.db, &ApiKey::main(agent.pk, hash, tx.now))?;
    Ok(agent)
}

/// For a person, who replaces its own key and its agents' keys with no code.
pub async fn rotate(app: Arc<App>, caller: Caller, agent: AgentPk) -> Result<NewKey> {
    if caller.agent.pk == agent {
        caller.credential.check_may_grant(Scopes::ALL, None)?;
    }
    let via = if caller.credential.session.is_some() { Via::Browser } else { Via::Key };
    // A task of its own, so that `admin.key` is written even if the client hangs up.
    let rotation = actix::spawn(async move {
        let key = app.write(&caller, move |tx, me| replace(tx, me, agent, via)).await?;
        update_admin_key_file(&app, &key);
        Ok(key)
    });
    rotation.await.map_err(Error::internal)?
}

/// Keeps `admin.key` true, where there is one, so that the CLI on this machine goes on working.
fn update_admin_key_file(app: &App, key: &NewKey) {
    let path = app.data_dir.admin_key();
    if key.is_admins
        && path.exists()
        && let Err(error) = write_private(&path, format!("{}\n", key.api_key).as_bytes())
    {
        log::error!("cannot write the admin's new key to {}: {error}", path.display());
    }
}
