//! Routes for routines, which start runs on a schedule.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::{identity::key::Caller, runs::routine::RoutineChanges},
    error::Result,
    service::{
        app::App,
        params::{OnBehalf, Paging},
        runs::{
            routines::{self, NewRoutine, OneRoutine, Routines},
            runs::StartedRun,
        },
    },
};

/// Add a routine
///
/// For an agent or its owner. An agent can have 100.
#[utoipa::path(responses((status = 201, body = OneRoutine)))]
#[post("/v1/routines")]
pub async fn create_routine(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewRoutine>,
) -> Result<Created<OneRoutine>> {
    routines::create(&app, &caller, new).await.map(Created)
}

/// List the routines of the caller or its agents, oldest first
///
/// 100 by default, 500 at most.
#[utoipa::path(params(Paging, OnBehalf), responses((status = 200, body = Routines)))]
#[get("/v1/routines")]
pub async fn list_routines(
    app: Data<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Routines>> {
    routines::list(&app, &caller, paging, on_behalf).await.map(Json)
}

/// Get a routine
#[utoipa::path(responses((status = 200, body = OneRoutine)))]
#[get("/v1/routines/{id}")]
pub async fn get_routine(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<OneRoutine>> {
    routines::get(&app, &caller, id.parse()?).await.map(Json)
}

/// Change, pause or resume a routine
#[utoipa::path(responses((status = 200, body = OneRoutine)))]
#[patch("/v1/routines/{id}")]
pub async fn update_routine(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<RoutineChanges>,
) -> Result<Json<OneRoutine>> {
    routines::update(&app, &caller, id.parse()?, changes).await.map(Json)
}

/// Delete a routine
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/routines/{id}")]
pub async fn delete_routine(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    routines::delete(&app, &caller, id.parse()?).await?;
    Ok(done("deleted"))
}

/// Start a routine's run now
///
/// For the agent's owner. The schedule does not change.
#[utoipa::path(responses((status = 201, body = StartedRun)))]
#[post("/v1/routines/{id}/run")]
pub async fn run_routine(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Created<StartedRun>> {
    routines::run_now(&app, &caller, id.parse()?).await.map(Created)
}
