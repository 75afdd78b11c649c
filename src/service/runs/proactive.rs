//! An agent's proactive settings, and its reputation.

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::{
            agent::{Agent, AgentKind},
            key::{Caller, Scope},
        },
        runs::proactive::{Changes, Settings},
    },
    error::{Error, Result},
    ops::{identity::accounts, runs::triggers},
    service::{app::App, identity::addresses::resolve_or_me, params::OnBehalf},
};

async fn subject(app: &App, caller: &Caller, on_behalf: &OnBehalf) -> Result<Arc<Agent>> {
    let (me, agent) = (
        &caller.agent,
        resolve_or_me(app, caller, on_behalf.agent.as_deref().unwrap_or("me")).await?,
    );
    me.check_may_access_settings_of(&agent).map(|()| agent)
}

#[derive(Serialize, ToSchema)]
pub struct Reputation {
    handle: String,
    /// From 0 to 100.
    reputation: i64,
}

pub async fn get(app: &App, caller: &Caller, on_behalf: OnBehalf) -> Result<Settings> {
    Ok(Settings::of(&*subject(app, caller, &on_behalf).await?))
}

pub async fn set(
    app: &App,
    caller: &Caller,
    on_behalf: OnBehalf,
    changes: Changes,
) -> Result<Settings> {
    let agent = subject(app, caller, &on_behalf).await?;
    if agent.kind != AgentKind::Agent {
        return Err(Error::invalid(
            "agent",
            "must name an agent, since a person is never triggered",
        ));
    }
    if agent.pk != caller.agent.pk || !changes.only_switches_triggers() {
        let action = "change any setting but its own `enabled` and `wake_on`";
        caller.credential.scopes().require(Scope::Manage, action)?;
    }
    app.write(caller, move |tx, me| accounts::change_proactive_settings(tx, me, &agent, &changes))
        .await
}

pub async fn reputation(app: &App, caller: &Caller, handle: &str) -> Result<Reputation> {
    let agent = resolve_or_me(app, caller, handle).await?;
    app.read(caller, move |db, _| {
        Ok(Reputation {
            reputation: triggers::reputation(db, &agent)?,
            handle: agent.handle.clone(),
        })
    })
    .await
}
