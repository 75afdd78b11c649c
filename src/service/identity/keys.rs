//! Creating, listing, deleting and rotating API keys.

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    data_dir::write_private,
    domain::{
        identity::{
            agent::Agent,
            key::{ApiKey, Caller, KeyRequest, KeyView, NewKey, Scopes},
        },
        primitives::{
            ids::{AgentPk, KeyId},
            secret::{self, Digest},
        },
    },
    error::{Error, Result},
    ops::identity::key_changes::{self, Via},
    service::{
        app::App,
        identity::{
            addresses,
            sign_up::{self, CodeSent},
        },
    },
    store::identity::keys,
};

/// A new key. Its secret, `api_key`, is shown only in this response.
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
    app.write(caller, move |tx, me| key_changes::add(tx, me, &agent, &key)).await?;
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

/// A person's request replaces the keys immediately. An agent must first confirm an e-mailed code.
pub async fn rotate(app: Arc<App>, caller: Caller, handle: &str) -> Result<Rotation> {
    let agent = addresses::resolve_or_me(&app, &caller, handle).await?;
    caller.agent.check_may_edit(&agent)?;
    if caller.agent.is_human() {
        return replace_at_once(app, caller, agent.pk).await.map(Rotation::Replaced);
    }
    let email = agent.address_for_rotation_code(sign_up::is_open(&app))?;
    sign_up::rotate(&app, &agent, email).await.map(Rotation::Pending)
}

pub async fn delete(app: &App, caller: &Caller, agent: Arc<Agent>, id: KeyId) -> Result<()> {
    app.write(caller, move |tx, me| key_changes::delete(tx, me, &agent, id)).await
}

/// Rotates without an e-mailed code, as a person may do for their own keys and their agents'.
async fn replace_at_once(app: Arc<App>, caller: Caller, agent: AgentPk) -> Result<NewKey> {
    if caller.agent.pk == agent {
        caller.credential.check_may_grant(Scopes::ALL, None)?;
    }
    let via = if caller.credential.session.is_some() { Via::Browser } else { Via::Key };
    // Spawned as a task, so that `admin.key` is written even if the client disconnects.
    let rotation = actix::spawn(async move {
        let key =
            app.write(&caller, move |tx, me| key_changes::replace(tx, me, agent, via)).await?;
        update_admin_key_file(&app, &key);
        Ok(key)
    });
    rotation.await.map_err(Error::internal)?
}

/// Updates `admin.key`, if it exists, so that the CLI on this machine keeps working.
fn update_admin_key_file(app: &App, key: &NewKey) {
    let path = app.data_dir.admin_key();
    if key.is_admin_key
        && path.exists()
        && let Err(error) = write_private(&path, format!("{}\n", key.api_key).as_bytes())
    {
        log::error!("cannot write the admin's new key to {}: {error}", path.display());
    }
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Rotation {
    Replaced(NewKey),
    /// A code was sent by e-mail. Submit it to `…/rotate-key/verify` to finish.
    Pending(CodeSent),
}
