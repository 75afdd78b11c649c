//! Handlers that list, accept and decline group invitations.

use actix_web::{
    delete, get, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::Json,
        response::{Done, done},
    },
    domain::{groups::invitation::InvitationView, identity::key::Caller},
    error::Result,
    service::{
        app::App,
        groups::{invitations, view::Group},
    },
};

/// List the caller's open invitations, newest first: 500 at most
#[utoipa::path(responses((status = 200, body = Vec<InvitationView>)))]
#[get("/v1/groups/invites")]
pub async fn list_invitations(app: Data<App>, caller: Caller) -> Result<Json<Vec<InvitationView>>> {
    invitations::list(&app, &caller).await.map(Json)
}

/// Accept an invitation
#[utoipa::path(responses((status = 200, body = Group)))]
#[post("/v1/groups/invites/{id}/accept")]
pub async fn accept_invitation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Group>> {
    invitations::accept(&app, &caller, id.parse()?).await.map(Json)
}

/// Decline an invitation
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/groups/invites/{id}")]
pub async fn decline_invitation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    invitations::decline(&app, &caller, id.parse()?).await?;
    Ok(done("declined"))
}
