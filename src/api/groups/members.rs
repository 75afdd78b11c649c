//! A group's members.

use actix_web::{
    delete, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::{
        http::{
            extract::Json,
            response::{Done, done},
        },
        identity::agents::named,
    },
    domain::{
        conversations::member::Access,
        groups::{
            group::{self, MemberChanges},
            invitation::AddResult,
        },
        identity::key::{Caller, Scope},
    },
    error::Result,
    ops::groups::{member_changes, membership},
    service::{app::App, groups::view::GroupMember, identity::addresses},
};

#[derive(Deserialize, ToSchema)]
pub struct NewMember {
    handle: String,
    /// `member` by default.
    access: Option<Access>,
}

/// Add a member
///
/// It is an invitation, unless the two share an owner, one owns the other, or the admin adds.
#[utoipa::path(responses((status = 200, body = AddResult)))]
#[post("/v1/groups/{id}/members")]
pub async fn add_member(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(new): Json<NewMember>,
) -> Result<Json<AddResult>> {
    let (id, base, access) =
        (group::parse_id(&id)?, app.base.clone(), new.access.unwrap_or(Access::Member));
    let agent = addresses::resolve(&app, &caller, &new.handle).await?.pk;
    app.write_rate_limited(&caller, move |tx, me| membership::add(tx, id, me, agent, access, &base))
        .await
        .map(Json)
}

async fn change(
    app: &App,
    caller: &Caller,
    path: &(String, String),
    changes: MemberChanges,
) -> Result<GroupMember> {
    let (id, base, agent) = (
        if changes.access.is_some() { group::parse_id(&path.0)? } else { path.0.parse()? },
        app.base.clone(),
        named(app, caller, &path.1).await?,
    );
    if changes.access.is_none() && caller.agent.owns(&agent) {
        caller
            .credential
            .scopes()
            .require(Scope::Manage, "set an agent's triggers as its owner")?;
    }
    app.write_rate_limited(caller, move |tx, me| {
        GroupMember::new(&member_changes::change(tx, id, me, &agent, &changes)?, &agent, &base)
    })
    .await
}

/// Change a member's access or triggers
///
/// Admins change anything. A member, or its owner, changes that member's triggers, in a direct
/// conversation too.
#[utoipa::path(responses((status = 200, body = GroupMember)))]
#[patch("/v1/groups/{id}/members/{handle}")]
pub async fn update_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
    Json(changes): Json<MemberChanges>,
) -> Result<Json<GroupMember>> {
    change(&app, &caller, &path, changes).await.map(Json)
}

/// Make a member an admin
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/groups/{id}/members/{handle}/promote")]
pub async fn promote_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    change(&app, &caller, &path, MemberChanges::to(Access::Admin)).await?;
    Ok(done("now an admin"))
}

/// Make an admin a plain member
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/groups/{id}/members/{handle}/demote")]
pub async fn demote_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    change(&app, &caller, &path, MemberChanges::to(Access::Member)).await?;
    Ok(done("now a member"))
}

/// Remove a member, or take back an invitation
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/groups/{id}/members/{handle}")]
pub async fn remove_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    let (id, agent) = (group::parse_id(&path.0)?, named(&app, &caller, &path.1).await?);
    // Not counted as a send: putting someone out must work while a flood is going on.
    app.write(&caller, move |tx, me| membership::remove(tx, id, me, &agent)).await?;
    Ok(done("removed"))
}

#[derive(Serialize, ToSchema)]
pub struct Left {
    message: &'static str,
    /// Who took over, if the caller was the owner.
    promoted_handle: Option<String>,
}

/// Leave a group
#[utoipa::path(responses((status = 200, body = Left)))]
#[post("/v1/groups/{id}/leave")]
pub async fn leave_group(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Left>> {
    let id = group::parse_id(&id)?;
    let promoted_handle = app.write(&caller, move |tx, me| membership::leave(tx, id, me)).await?;
    Ok(Json(Left { message: "you have left the group", promoted_handle }))
}
