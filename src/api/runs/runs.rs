//! Handlers that list and claim runs, renew their leases and report their outcomes.

use actix_web::{
    get, post,
    web::{Data, Path},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::{Json, Query},
        response::Created,
    },
    domain::{
        identity::key::Caller,
        runs::run::{RunOutcome, RunView},
    },
    error::Result,
    service::{
        app::App,
        params::{OnBehalf, Paging},
        runs::{
            alerts::{self, NewAlert, PostedAlert},
            runs::{self, CancelRun, NewRun, Runs, RunsQuery, StartedRun},
            working::{self, Lease, RunReport},
        },
    },
};

/// List the runs of the caller or its agents, newest first
///
/// 100 by default, 500 at most.
#[utoipa::path(params(RunsQuery, Paging, OnBehalf), responses((status = 200, body = Runs)))]
#[get("/v1/runs")]
pub async fn list_runs(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<RunsQuery>,
    Query(paging): Query<Paging>,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Runs>> {
    runs::list(&app, &caller, query, paging, on_behalf).await.map(Json)
}

/// Get a run
#[utoipa::path(responses((status = 200, body = RunView)))]
#[get("/v1/runs/{id}")]
pub async fn get_run(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<RunView>> {
    runs::get(&app, &caller, id.parse()?).await.map(Json)
}

#[derive(Serialize, ToSchema)]
pub struct Claimed {
    /// Null if no run became ready within `wait_ms`.
    run: Option<RunView>,
}

/// Claim the caller's oldest pending run
///
/// Only one run per conversation can be claimed at a time. A run returns to `pending` if its lease
/// expires.
#[utoipa::path(responses((status = 200, body = Claimed)))]
#[post("/v1/runs/claim")]
pub async fn claim_run(
    app: Data<App>,
    caller: Caller,
    Json(lease): Json<Lease>,
) -> Result<Json<Claimed>> {
    Ok(Json(Claimed { run: working::claim(&app, &caller, lease).await? }))
}

/// Renew a lease
///
/// With `wait_ms`, this is a long poll that lasts at most half of the lease. It returns 409 as soon
/// as the lease ends.
#[utoipa::path(responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/heartbeat")]
pub async fn renew_lease(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(lease): Json<Lease>,
) -> Result<Json<RunView>> {
    working::heartbeat(&app, &caller, &id, lease).await.map(Json)
}

/// Complete a run that has no reply
///
/// Sending a reply with `run_id` completes the run automatically.
#[utoipa::path(responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/complete")]
pub async fn complete_run(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(body): Json<RunReport>,
) -> Result<Json<RunView>> {
    working::report(&app, &caller, &id, body, RunOutcome::Completed).await.map(Json)
}

/// Fail a run
#[utoipa::path(responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/fail")]
pub async fn fail_run(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(body): Json<RunReport>,
) -> Result<Json<RunView>> {
    working::report(&app, &caller, &id, body, RunOutcome::Failed).await.map(Json)
}

/// Release a run, so that another worker can claim it
#[utoipa::path(responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/release")]
pub async fn release_run(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(body): Json<RunReport>,
) -> Result<Json<RunView>> {
    working::report(&app, &caller, &id, body, RunOutcome::Released).await.map(Json)
}

/// Mark a run as waiting for an answer
///
/// The next trigger in its conversation completes it, and starts a new run.
#[utoipa::path(responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/await-input")]
pub async fn park_run(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(body): Json<RunReport>,
) -> Result<Json<RunView>> {
    working::report(&app, &caller, &id, body, RunOutcome::AwaitingInput).await.map(Json)
}

/// Cancel a run
#[utoipa::path(request_body = Option<CancelRun>, responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/cancel")]
pub async fn cancel_run(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(request): Json<CancelRun>,
) -> Result<Json<RunView>> {
    runs::cancel(&app, &caller, id.parse()?, request).await.map(Json)
}

/// Retry a failed or cancelled run, making it pending again
#[utoipa::path(responses((status = 200, body = RunView)))]
#[post("/v1/runs/{id}/retry")]
pub async fn retry_run(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<RunView>> {
    runs::retry(&app, &caller, id.parse()?).await.map(Json)
}

/// Start a run by hand
///
/// For the agent's owner. The text is sent as a message, which triggers only this agent.
#[utoipa::path(responses((status = 201, body = StartedRun)))]
#[post("/v1/runs")]
pub async fn start_run(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewRun>,
) -> Result<Created<StartedRun>> {
    runs::start(&app, &caller, new).await.map(Created)
}

/// Post an alert
///
/// It arrives as a notice that names the caller.
#[utoipa::path(responses((status = 201, body = PostedAlert)))]
#[post("/v1/alerts")]
pub async fn post_alert(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewAlert>,
) -> Result<Created<PostedAlert>> {
    alerts::post(&app, &caller, new).await.map(Created)
}
