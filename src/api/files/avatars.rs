//! Handlers for the avatars of identities and groups.

use actix_web::{
    HttpResponse, delete, get,
    http::header,
    put,
    web::{Data, Path, Payload},
};

use crate::{
    api::http::{
        extract::{Json, read_body},
        response::{Binary, Done, SANDBOX_POLICY, done},
    },
    domain::{
        files::upload::{OPAQUE_TYPE, safe_image_type},
        groups::group,
        identity::key::Caller,
    },
    error::Result,
    service::{
        app::App,
        files::avatars::{self, Avatar, AvatarOwner},
        identity::addresses,
    },
};

const MAX_BYTES: usize = 5 * 1024 * 1024;

/// Set an identity's avatar: a PNG, JPEG, GIF or WebP of up to 5 MiB
#[utoipa::path(request_body(content = Binary, content_type = "image/*"), responses((status = 200, body = Avatar)))]
#[put("/v1/agents/{handle}/avatar")]
pub async fn set_agent_avatar(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    body: Payload,
) -> Result<Json<Avatar>> {
    let owner = AvatarOwner::Agent(addresses::resolve_or_me(&app, &caller, &handle).await?.pk);
    avatars::set(&app, &caller, owner, read_body(body, MAX_BYTES).await?).await.map(Json)
}

/// Remove an identity's avatar
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/agents/{handle}/avatar")]
pub async fn remove_agent_avatar(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Done>> {
    let owner = AvatarOwner::Agent(addresses::resolve_or_me(&app, &caller, &handle).await?.pk);
    avatars::remove(&app, &caller, owner).await?;
    Ok(done("removed"))
}

/// Set a group's avatar: a PNG, JPEG, GIF or WebP of up to 5 MiB
#[utoipa::path(request_body(content = Binary, content_type = "image/*"), responses((status = 200, body = Avatar)))]
#[put("/v1/groups/{id}/avatar")]
pub async fn set_group_avatar(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    body: Payload,
) -> Result<Json<Avatar>> {
    let owner = AvatarOwner::Group(group::parse_id(&id)?);
    avatars::set(&app, &caller, owner, read_body(body, MAX_BYTES).await?).await.map(Json)
}

/// Remove a group's avatar
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/groups/{id}/avatar")]
pub async fn remove_group_avatar(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    let owner = AvatarOwner::Group(group::parse_id(&id)?);
    avatars::remove(&app, &caller, owner).await?;
    Ok(done("removed"))
}

/// Get an avatar image, which anyone with its link can fetch
#[utoipa::path(security(()), responses((status = 200, body = Binary, content_type = "image/*")))]
#[get("/v1/avatars/{id}")]
pub async fn get_avatar(app: Data<App>, id: Path<String>) -> Result<HttpResponse> {
    let image = avatars::image(&app, id.parse()?).await?;
    Ok(HttpResponse::Ok()
        .content_type(safe_image_type(&image).unwrap_or(OPAQUE_TYPE))
        .insert_header((header::CACHE_CONTROL, "private, max-age=31536000, immutable"))
        .insert_header(SANDBOX_POLICY)
        .body(image))
}
