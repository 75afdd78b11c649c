//! Handlers that add, update and remove a group's members.

use actix_web::{
    delete, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::Json,
        response::{Done, done},
    },
    domain::{
        conversations::member::Access,
        groups::{
            group::{self, MemberChanges},
            invitation::AddResult,
        },
        identity::key::Caller,
    },
    error::Result,
    service::{
        app::App,
        groups::{
            members::{self, AddMemberRequest, Left},
            view::GroupMember,
        },
    },
};

/// Add a member
///
/// Sends an invitation. The member joins immediately instead if it and the caller share an owner,
/// if one owns the other, or if the caller is the server's admin.
#[utoipa::path(responses((status = 200, body = AddResult)))]
#[post("/v1/groups/{id}/members")]
pub async fn add_member(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(new): Json<AddMemberRequest>,
) -> Result<Json<AddResult>> {
    members::add(&app, &caller, group::parse_id(&id)?, new).await.map(Json)
}

/// Change a member's access or triggers
///
/// A group's admins can change both. A member, or its owner, can change that member's triggers,
/// including in a direct conversation.
#[utoipa::path(responses((status = 200, body = GroupMember)))]
#[patch("/v1/groups/{id}/members/{handle}")]
pub async fn update_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
    Json(changes): Json<MemberChanges>,
) -> Result<Json<GroupMember>> {
    members::change(&app, &caller, &path.0, &path.1, changes).await.map(Json)
}

/// Make a member an admin
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/groups/{id}/members/{handle}/promote")]
pub async fn promote_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    members::change(&app, &caller, &path.0, &path.1, MemberChanges::to(Access::Admin)).await?;
    Ok(done("now an admin"))
}

/// Make an admin an ordinary member
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/groups/{id}/members/{handle}/demote")]
pub async fn demote_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    members::change(&app, &caller, &path.0, &path.1, MemberChanges::to(Access::Member)).await?;
    Ok(done("now a member"))
}

/// Remove a member, or withdraw an invitation
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/groups/{id}/members/{handle}")]
pub async fn remove_member(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
) -> Result<Json<Done>> {
    members::remove(&app, &caller, &path.0, &path.1).await?;
    Ok(done("removed"))
}

/// Leave a group
#[utoipa::path(responses((status = 200, body = Left)))]
#[post("/v1/groups/{id}/leave")]
pub async fn leave_group(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Left>> {
    members::leave(&app, &caller, group::parse_id(&id)?).await.map(Json)
}
