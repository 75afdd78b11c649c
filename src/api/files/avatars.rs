//! Pictures of identities and groups.

use actix_web::{
    HttpResponse, delete, get,
    http::header,
    put,
    web::{Data, Path, Payload},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::{
        http::{
            extract::{Json, read_body},
            response::{Binary, Done, SANDBOX_POLICY, done},
        },
        identity::agents::named,
    },
    domain::{
        files::upload::{OPAQUE_TYPE, safe_image_type},
        groups::group,
        identity::{agent::Agent, key::Caller},
        primitives::ids::{AgentPk, AvatarId, ConversationId},
    },
    error::{Code, Result},
    ops::{
        conversations::{access, editing},
        identity::accounts,
    },
    service::app::App,
    store::{Db, identity::agents},
};

const MAX_BYTES: usize = 5 * 1024 * 1024;

#[derive(Serialize, ToSchema)]
pub struct Avatar {
    avatar_key: AvatarId,
    avatar_url: Option<String>,
}

#[derive(Clone, Copy)]
enum AvatarOwner {
    Agent(AgentPk),
    Group(ConversationId),
}

/// Keeps a caller who has no right from filling the storage. The write checks again.
fn check_before_storing(db: &mut Db, me: &Agent, owner: AvatarOwner) -> Result<()> {
    match owner {
        AvatarOwner::Agent(pk) => me.check_may_set_avatar_of(&agents::get(db, pk)?),
        AvatarOwner::Group(id) => {
            me.check_may_send()?;
            me.check_needs_no_approval("change a conversation")?;
            access::membership(db, id, me.pk)?.member.access.check_admin("change it")
        }
    }
}

/// Deletes the picture that is no longer worn, and says whether there was one before.
async fn swap(
    app: &App,
    caller: &Caller,
    owner: AvatarOwner,
    new: Option<AvatarId>,
) -> Result<bool> {
    let stored = move || new.map(|id| id.to_string());
    let old = match owner {
        AvatarOwner::Agent(pk) => {
            app.write(caller, move |tx, me| {
                let mut old = None;
                accounts::update(tx, pk, |agent| {
                    old = std::mem::replace(&mut agent.avatar, stored());
                    me.check_may_set_avatar_of(agent)
                })?;
                Ok(old)
            })
            .await
        }
        AvatarOwner::Group(id) => {
            app.write_rate_limited(caller, move |tx, me| {
                let old = editing::edit(tx, id, me, |group, _| {
                    group.avatar = stored();
                    Ok(())
                })?;
                Ok(old.avatar)
            })
            .await
        }
    };
    match &old {
        Ok(old) => app.blobs.discard_avatar(old.as_deref()).await,
        Err(error) if !error.is_server_error() => {
            app.blobs.discard_avatar(stored().as_deref()).await
        }
        Err(_) => {}
    }
    Ok(old?.is_some())
}

async fn set(
    app: &App,
    caller: &Caller,
    owner: AvatarOwner,
    body: Payload,
) -> Result<Json<Avatar>> {
    let image = read_body(body, MAX_BYTES).await?;
    if safe_image_type(&image).is_none() {
        return Err(
            Code::ValidationError.because("the body must be a PNG, JPEG, GIF or WebP image")
        );
    }
    app.read(caller, move |db, me| check_before_storing(db, me, owner)).await?;
    let id = app.blobs.put_avatar(image).await?;
    swap(app, caller, owner, Some(id)).await?;
    Ok(Json(Avatar { avatar_key: id, avatar_url: app.base.avatar(Some(id.as_ref())) }))
}

async fn remove(app: &App, caller: &Caller, owner: AvatarOwner) -> Result<Json<Done>> {
    let had_one = swap(app, caller, owner, None).await?;
    had_one
        .then(|| done("removed"))
        .ok_or_else(|| Code::NotFound.because("there is no avatar to remove"))
}

/// Set an identity's picture: a PNG, JPEG, GIF or WebP of up to 5 MiB
#[utoipa::path(request_body(content = Binary, content_type = "image/*"), responses((status = 200, body = Avatar)))]
#[put("/v1/agents/{handle}/avatar")]
pub async fn set_agent_avatar(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    body: Payload,
) -> Result<Json<Avatar>> {
    set(&app, &caller, AvatarOwner::Agent(named(&app, &caller, &handle).await?.pk), body).await
}

/// Remove an identity's picture
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/agents/{handle}/avatar")]
pub async fn remove_agent_avatar(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Done>> {
    remove(&app, &caller, AvatarOwner::Agent(named(&app, &caller, &handle).await?.pk)).await
}

/// Set a group's picture: a PNG, JPEG, GIF or WebP of up to 5 MiB
#[utoipa::path(request_body(content = Binary, content_type = "image/*"), responses((status = 200, body = Avatar)))]
#[put("/v1/groups/{id}/avatar")]
pub async fn set_group_avatar(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    body: Payload,
) -> Result<Json<Avatar>> {
    set(&app, &caller, AvatarOwner::Group(group::parse_id(&id)?), body).await
}

/// Remove a group's picture
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/groups/{id}/avatar")]
pub async fn remove_group_avatar(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    remove(&app, &caller, AvatarOwner::Group(group::parse_id(&id)?)).await
}

/// A picture, for anyone who has its link
#[utoipa::path(security(()), responses((status = 200, body = Binary, content_type = "image/*")))]
#[get("/v1/avatars/{id}")]
pub async fn get_avatar(app: Data<App>, id: Path<String>) -> Result<HttpResponse> {
    let image = app.blobs.avatar(id.parse()?).await?;
    Ok(HttpResponse::Ok()
        .content_type(safe_image_type(&image).unwrap_or(OPAQUE_TYPE))
        .insert_header((header::CACHE_CONTROL, "private, max-age=31536000, immutable"))
        .insert_header(SANDBOX_POLICY)
        .body(image))
}
