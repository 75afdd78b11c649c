//! Handlers for rosters: named lists of members to fill groups from, private to their creator.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::Json,
        response::{Created, Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        groups::rosters::{self, NewRoster, RosterChanges, RosterView, Rosters},
    },
};

/// Create a roster
#[utoipa::path(responses((status = 201, body = RosterView)))]
#[post("/v1/rosters")]
pub async fn create_roster(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewRoster>,
) -> Result<Created<RosterView>> {
    rosters::create(&app, &caller, new).await.map(Created)
}

/// List the caller's rosters
#[utoipa::path(responses((status = 200, body = Rosters)))]
#[get("/v1/rosters")]
pub async fn list_rosters(app: Data<App>, caller: Caller) -> Result<Json<Rosters>> {
    rosters::list(&app, &caller).await.map(Json)
}

/// Get a roster
#[utoipa::path(responses((status = 200, body = RosterView)))]
#[get("/v1/rosters/{id}")]
pub async fn get_roster(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<RosterView>> {
    rosters::get(&app, &caller, id.parse()?).await.map(Json)
}

/// Change a roster
#[utoipa::path(responses((status = 200, body = RosterView)))]
#[patch("/v1/rosters/{id}")]
pub async fn update_roster(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<RosterChanges>,
) -> Result<Json<RosterView>> {
    rosters::update(&app, &caller, id.parse()?, changes).await.map(Json)
}

/// Delete a roster
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/rosters/{id}")]
pub async fn delete_roster(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Done>> {
    rosters::delete(&app, &caller, id.parse()?).await?;
    Ok(done("deleted"))
}
