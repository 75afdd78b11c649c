//! Handlers for mutes. A mute silences notifications, but never stops delivery.

use actix_web::{
    delete, get, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        contacts::mutes::{self, MuteView, Mutes, MutesQuery, NewMute},
    },
};

/// Mute an agent or a conversation
#[utoipa::path(responses((status = 201, body = MuteView)))]
#[post("/v1/mutes")]
pub async fn mute(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewMute>,
) -> Result<Created<MuteView>> {
    mutes::mute(&app, &caller, new).await.map(Created)
}

/// List the caller's active mutes
#[utoipa::path(params(MutesQuery), responses((status = 200, body = Mutes)))]
#[get("/v1/mutes")]
pub async fn list_mutes(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<MutesQuery>,
) -> Result<Json<Mutes>> {
    mutes::list(&app, &caller, query).await.map(Json)
}

/// Get a mute
///
/// If `kind` is `agent`, `target` is a handle. If it is `conversation`, `target` is an id.
#[utoipa::path(responses((status = 200, body = MuteView)))]
#[get("/v1/mutes/{kind}/{target}")]
pub async fn get_mute(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<MuteView>> {
    mutes::get(&app, &caller, &path.0, &path.1).await.map(Json)
}

/// Remove a mute
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/mutes/{kind}/{target}")]
pub async fn unmute(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    mutes::unmute(&app, &caller, &path.0, &path.1).await?;
    Ok(done("unmuted"))
}
