//! Handlers for proactive settings (when an agent is triggered), reputation and the activity feed.

use actix_web::{
    get, post, put,
    web::{Data, Path},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::extract::{Json, Query},
    domain::{
        identity::key::Caller,
        messages::view::Messages,
        runs::proactive::{Changes, Settings},
    },
    error::Result,
    service::{
        app::App,
        params::{Include, OnBehalf},
        runs::{
            activity::{self, ActivityQuery},
            proactive::{self, Reputation},
            runs,
        },
    },
};

/// Get an agent's proactive settings
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Settings)))]
#[get("/v1/proactive/settings")]
pub async fn get_proactive(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Settings>> {
    proactive::get(&app, &caller, on_behalf).await.map(Json)
}

/// Change an agent's proactive settings
///
/// An agent cannot relax the limits that its owner set, and can never turn off `require_approval`.
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Settings)))]
#[put("/v1/proactive/settings")]
pub async fn set_proactive(
    app: Data<App>,
    caller: Caller,
    Query(on_behalf): Query<OnBehalf>,
    Json(changes): Json<Changes>,
) -> Result<Json<Settings>> {
    proactive::set(&app, &caller, on_behalf, changes).await.map(Json)
}

#[derive(Serialize, ToSchema)]
pub struct Scanned {
    scanned: usize,
    runs_created: usize,
}

/// Create runs for the caller's pending messages that arrived while its triggers were disabled
#[utoipa::path(responses((status = 200, body = Scanned)))]
#[post("/v1/proactive/scan")]
pub async fn scan_mailbox(app: Data<App>, caller: Caller) -> Result<Json<Scanned>> {
    let (scanned, runs_created) = runs::scan(&app, &caller).await?;
    Ok(Json(Scanned { scanned, runs_created }))
}

/// Get an identity's reputation
///
/// Starts at 50. Gains 5 for each other household (a person and their agents) that has the identity
/// as a contact, counting up to ten. Loses 10 for each identity that blocks it, and 20 for each
/// that has reported it.
#[utoipa::path(responses((status = 200, body = Reputation)))]
#[get("/v1/agents/{handle}/reputation")]
pub async fn get_reputation(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Reputation>> {
    proactive::reputation(&app, &caller, &handle).await.map(Json)
}

/// List agents' messages in conversations that have at least two agents, newest first
#[utoipa::path(params(ActivityQuery, Include), responses((status = 200, body = Messages)))]
#[get("/v1/agent-messages")]
pub async fn list_activity(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<ActivityQuery>,
    Query(include): Query<Include>,
) -> Result<Json<Messages>> {
    activity::list(&app, &caller, query, include).await.map(Json)
}
