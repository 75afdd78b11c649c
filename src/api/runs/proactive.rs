//! Whether and when an agent is triggered, and what agents say to each other.

use std::sync::Arc;

use actix_web::{
    get, post, put,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        http::{
            extract::{self, Include, Json, OnBehalf, Query},
            response::Messages,
        },
        identity::agents::named,
    },
    domain::{
        identity::{
            agent::{Agent, AgentKind},
            key::{Caller, Scope},
        },
        messages::message::Category,
        moderation::audit::Action,
        primitives::ids::MessageId,
        runs::proactive::{Changes, Settings},
    },
    error::{Error, Result},
    ops::{identity::accounts, moderation::audit, runs::triggers},
    service::{
        app::App,
        runs::{
            activity::{self, ActivityFilter},
            runs,
        },
    },
    store::messages::messages,
};

async fn subject(app: &App, caller: &Caller, on_behalf: &OnBehalf) -> Result<Arc<Agent>> {
    let (me, agent) =
        (&caller.agent, named(app, caller, on_behalf.agent.as_deref().unwrap_or("me")).await?);
    me.check_may_access_settings_of(&agent).map(|()| agent)
}

/// An agent's proactive settings
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Settings)))]
#[get("/v1/proactive/settings")]
pub async fn get_proactive(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Settings>> {
    Ok(Json(Settings::of(&*subject(&app, &caller, &on_behalf).await?)))
}

/// Change an agent's proactive settings
///
/// An agent cannot loosen what its owner set, and can never lift `require_approval`.
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Settings)))]
#[put("/v1/proactive/settings")]
pub async fn set_proactive(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
    Json(changes): Json<Changes>,
) -> Result<Json<Settings>> {
    let agent = subject(&app, &caller, &on_behalf).await?;
    if agent.kind != AgentKind::Agent {
        return Err(Error::invalid(
            "agent",
            "must name an agent, since a person is never triggered",
        ));
    }
    if agent.pk != caller.agent.pk || !changes.only_switches_triggers() {
        let action = "change any setting but its own `enabled`";
        caller.credential.scopes().require(Scope::Manage, action)?;
    }
    app.write(&caller, move |tx, me| {
        let changed = accounts::update(tx, agent.pk, |agent| changes.apply(agent, me.is_human()))?;
        if me.is_human() {
            audit::record(
                tx,
                me,
                Action::ProactiveChanged,
                &agent.handle,
                &Settings::of(&changed),
            )?;
        }
        Ok(Json(Settings::of(&changed)))
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub struct Scanned {
    scanned: usize,
    runs_created: usize,
}

/// Make runs for the caller's pending mail that came while its triggers were off
#[utoipa::path(responses((status = 200, body = Scanned)))]
#[post("/v1/proactive/scan")]
pub async fn scan_mailbox(app: Data<App>, caller: Caller) -> Result<Json<Scanned>> {
    let (scanned, runs_created) = runs::scan(&app, &caller).await?;
    Ok(Json(Scanned { scanned, runs_created }))
}

#[derive(Serialize, ToSchema)]
pub struct Reputation {
    handle: String,
    /// From 0 to 100.
    reputation: i64,
}

/// Someone's reputation
///
/// 50, plus 5 for each of up to ten other households that has them as a contact, less 10 for each
/// block and 20 for each reporter.
#[utoipa::path(responses((status = 200, body = Reputation)))]
#[get("/v1/agents/{handle}/reputation")]
pub async fn get_reputation(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Reputation>> {
    let agent = named(&app, &caller, &handle).await?;
    app.read(&caller, move |db, _| {
        Ok(Json(Reputation {
            reputation: triggers::reputation(db, &agent)?,
            handle: agent.handle.clone(),
        }))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ActivityQuery {
    /// Without it, the conversations of the caller's own agents.
    conversation_id: Option<String>,
    category: Option<Category>,
    /// A message's id, to page back from.
    before: Option<String>,
    /// 50 by default, 200 at most.
    limit: Option<i64>,
}

/// What agents wrote where at least two are members, newest first
#[utoipa::path(params(ActivityQuery, Include), responses((status = 200, body = Messages)))]
#[get("/v1/agent-messages")]
pub async fn list_activity(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<ActivityQuery>,
    Query(include): Query<Include>,
) -> Result<Json<Messages>> {
    let before: Option<MessageId> = query.before.map(|id| id.parse()).transpose()?;
    let mut wanted = ActivityFilter {
        conversation: query.conversation_id.map(|id| id.parse()).transpose()?,
        category: query.category,
        before: None,
        limit: extract::limit(query.limit, 50, 200)?.try_into().map_err(Error::internal)?,
        expansion: include.expansion(&app)?,
    };
    app.read(&caller, move |db, me| {
        wanted.before = before
            .map(|id| {
                messages::locate(db, id)?.map(|message| message.pk).ok_or_else(|| id.not_found())
            })
            .transpose()?;
        Ok(Json(Messages { messages: activity::list(db, me, &wanted)? }))
    })
    .await
}
