//! Handlers that create, read, update and delete groups.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{extract::Json, response::Created},
    domain::{
        groups::group::{self, GroupChanges, Tombstone},
        identity::key::Caller,
    },
    error::Result,
    service::{
        app::App,
        groups::{
            groups::{self, CreatedGroup, NewGroup},
            view::Group,
        },
    },
};

/// Create a group, with the caller as its owner
#[utoipa::path(responses((status = 201, body = CreatedGroup)))]
#[post("/v1/groups")]
pub async fn create_group(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewGroup>,
) -> Result<Created<CreatedGroup>> {
    groups::create(&app, &caller, new).await.map(Created)
}

/// Get a group and its members
#[utoipa::path(responses((status = 200, body = Group)))]
#[get("/v1/groups/{id}")]
pub async fn get_group(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Group>> {
    groups::get(&app, &caller, group::parse_id(&id)?).await.map(Json)
}

/// Change a group's name, description, avatar, topic or orchestrator
#[utoipa::path(responses((status = 200, body = Group)))]
#[patch("/v1/groups/{id}")]
pub async fn update_group(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<GroupChanges>,
) -> Result<Json<Group>> {
    groups::update(&app, &caller, group::parse_id(&id)?, changes).await.map(Json)
}

/// Delete a group
///
/// For the group's owner. Afterwards, its former members get `410 GROUP_DELETED`.
#[utoipa::path(responses((status = 200, body = Tombstone)))]
#[delete("/v1/groups/{id}")]
pub async fn delete_group(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Tombstone>> {
    groups::delete(&app, &caller, group::parse_id(&id)?).await.map(Json)
}
