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
    ops::{conversations::editing, groups::lifecycle},
    service::{
        app::App,
        groups::{
            groups::{self, CreatedGroup, NewGroup},
            view::Group,
        },
    },
};

/// Start a group, with the caller as its owner
#[utoipa::path(responses((status = 201, body = CreatedGroup)))]
#[post("/v1/groups")]
pub async fn create_group(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewGroup>,
) -> Result<Created<CreatedGroup>> {
    groups::create(&app, &caller, new).await.map(Created)
}

/// A group and its members
#[utoipa::path(responses((status = 200, body = Group)))]
#[get("/v1/groups/{id}")]
pub async fn get_group(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Group>> {
    let (id, base) = (group::parse_id(&id)?, app.base.clone());
    app.read(&caller, move |db, me| Group::seen_by(db, id, me, &base)).await.map(Json)
}

/// Change a group's name, description, picture, topic or orchestrator
#[utoipa::path(responses((status = 200, body = Group)))]
#[patch("/v1/groups/{id}")]
pub async fn update_group(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<GroupChanges>,
) -> Result<Json<Group>> {
    let (id, base, changes_avatar) =
        (group::parse_id(&id)?, app.base.clone(), changes.avatar_url.is_some());
    let orchestrator = match &changes.orchestrator {
        Some(Some(text)) => Some(Some(groups::orchestrator_named(&app, &caller, text).await?)),
        other => other.as_ref().map(|_| None),
    };
    let change = app.write_rate_limited(&caller, move |tx, me| {
        let old = editing::edit(tx, id, me, |group, _| {
            group.orchestrator_pk = orchestrator.unwrap_or(group.orchestrator_pk);
            changes.apply(group, &base)
        })?;
        Ok((old, Group::seen_by(tx.db, id, me, &base)?))
    });
    let (old, group) = change.await?;
    if changes_avatar && app.base.avatar(old.avatar.as_deref()) != group.avatar_url {
        app.blobs.discard_avatar(old.avatar.as_deref()).await;
    }
    Ok(Json(group))
}

/// Delete a group
///
/// For its owner. From then on its former members get `410 GROUP_DELETED`.
#[utoipa::path(responses((status = 200, body = Tombstone)))]
#[delete("/v1/groups/{id}")]
pub async fn delete_group(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Tombstone>> {
    let id = group::parse_id(&id)?;
    let (tombstone, avatar) =
        app.write_rate_limited(&caller, move |tx, me| lifecycle::delete(tx, id, me)).await?;
    app.blobs.discard_avatar(avatar.as_deref()).await;
    Ok(Json(tombstone))
}
