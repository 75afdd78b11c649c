//! Handlers that set and read presence.

use actix_web::{
    get, post, put,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::http::extract::Json,
    domain::identity::{key::Caller, presence::PresenceView},
    error::Result,
    service::{
        app::App,
        identity::{
            addresses::resolve_or_me,
            presence::{self, PresenceUpdate},
        },
    },
};

/// Set the caller's presence status
///
/// The status lasts until the caller's last socket closes, or for five minutes if it has no socket.
#[utoipa::path(responses((status = 200, body = PresenceView)))]
#[put("/v1/presence")]
pub async fn set_presence(
    app: Data<App>,
    caller: Caller,
    Json(update): Json<PresenceUpdate>,
) -> Result<Json<PresenceView>> {
    presence::declare(&app, &caller, update).await.map(Json)
}

/// Get an identity's presence
#[utoipa::path(responses((status = 200, body = PresenceView)))]
#[get("/v1/presence/{handle}")]
pub async fn get_presence(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<PresenceView>> {
    let agent = resolve_or_me(&app, &caller, &handle).await?;
    Ok(Json(presence::look_up(&app, &caller, vec![agent]).await?.remove(0)))
}

#[derive(Deserialize, ToSchema)]
pub struct Handles {
    /// Up to 100.
    handles: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Presences {
    presences: Vec<PresenceView>,
}

/// Get the presence of several identities, omitting unknown handles
#[utoipa::path(responses((status = 200, body = Presences)))]
#[post("/v1/presence/batch")]
pub async fn get_presences(
    app: Data<App>,
    caller: Caller,
    Json(body): Json<Handles>,
) -> Result<Json<Presences>> {
    Ok(Json(Presences {
        presences: presence::look_up_handles(&app, &caller, &body.handles).await?,
    }))
}
