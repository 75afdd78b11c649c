//! Making, listing, deleting and replacing API keys.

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

/// A person replaces keys at once. An agent is first sent a code by e-mail.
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

/// For a person, who replaces its own key and its agents' keys with no code.
async fn replace_at_once(app: Arc<App>, caller: Caller, agent: AgentPk) -> Result<NewKey> {
    if caller.agent.pk == agent {
        caller.credential.check_may_grant(Scopes::ALL, None)?;
    }
    let via = if caller.credential.session.is_some() { Via::Browser } else { Via::Key };
    // A task of its own, so that `admin.key` is written even if the client hangs up.
    let rotation = actix::spawn(async move {
        let key =
            app.write(&caller, move |tx, me| key_changes::replace(tx, me, agent, via)).await?;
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

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Rotation {
    Replaced(NewKey),
    /// Goes on at `…/rotate-key/verify`.
    Pending(CodeSent),
}
