//! An identity's API keys.

use actix_web::{
    delete, get, post,
    web::{Data, Path},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::Json,
        response::{Created, Done, done},
    },
    domain::identity::key::{Caller, KeyRequest, KeyView},
    error::Result,
    service::{
        app::App,
        identity::{
            addresses::resolve_or_me,
            keys::{self, CreatedKey},
        },
    },
};

/// Create an additional key, optionally with fewer scopes or an expiry time
///
/// For the identity itself or its owner. The new key cannot have a scope that the calling key
/// lacks, or expire later than the calling key.
#[utoipa::path(responses((status = 201, body = CreatedKey)))]
#[post("/v1/agents/{handle}/keys")]
pub async fn create_key(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(request): Json<KeyRequest>,
) -> Result<Created<CreatedKey>> {
    let agent = resolve_or_me(&app, &caller, &handle).await?;
    keys::create(&app, &caller, agent, &request).await.map(Created)
}

#[derive(Serialize, ToSchema)]
pub struct Keys {
    keys: Vec<KeyView>,
}

/// List an identity's keys, oldest first
#[utoipa::path(responses((status = 200, body = Keys)))]
#[get("/v1/agents/{handle}/keys")]
pub async fn list_keys(app: Data<App>, caller: Caller, handle: Path<String>) -> Result<Json<Keys>> {
    let agent = resolve_or_me(&app, &caller, &handle).await?;
    Ok(Json(Keys { keys: keys::list(&app, &caller, &agent).await? }))
}

/// Delete a key
///
/// The key's sockets, long polls, links and browser sessions end immediately, and its webhooks are
/// disabled. Other keys keep working.
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/agents/{handle}/keys/{id}")]
pub async fn delete_key(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    let (handle, id) = path.into_inner();
    let (agent, id) = (resolve_or_me(&app, &caller, &handle).await?, id.parse()?);
    keys::delete(&app, &caller, agent, id).await?;
    Ok(done("deleted"))
}
