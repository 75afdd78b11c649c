//! Whether and when an agent is triggered, and what agents say to each other.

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

/// An agent's proactive settings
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
/// An agent cannot loosen what its owner set, and can never lift `require_approval`.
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

/// Make runs for the caller's pending mail that came while its triggers were off
#[utoipa::path(responses((status = 200, body = Scanned)))]
#[post("/v1/proactive/scan")]
pub async fn scan_mailbox(app: Data<App>, caller: Caller) -> Result<Json<Scanned>> {
    let (scanned, runs_created) = runs::scan(&app, &caller).await?;
    Ok(Json(Scanned { scanned, runs_created }))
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
    proactive::reputation(&app, &caller, &handle).await.map(Json)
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
    activity::list(&app, &caller, query, include).await.map(Json)
}
