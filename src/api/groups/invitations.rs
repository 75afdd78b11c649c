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
    ops::groups::membership,
    service::{app::App, groups::view::Group},
    store::groups::invitations,
};

const LISTED: i64 = 500;

/// The caller's open invitations, newest first: 500 at most
#[utoipa::path(responses((status = 200, body = Vec<InvitationView>)))]
#[get("/v1/groups/invites")]
pub async fn list_invitations(app: Data<App>, caller: Caller) -> Result<Json<Vec<InvitationView>>> {
    let base = app.base.clone();
    app.read(&caller, move |db, me| {
        let open = invitations::received_by(db, me.pk, LISTED)?;
        open.iter()
            .map(|invitation| membership::view_invitation(db, invitation, &base))
            .collect::<Result<_>>()
            .map(Json)
    })
    .await
}

/// Accept an invitation
#[utoipa::path(responses((status = 200, body = Group)))]
#[post("/v1/groups/invites/{id}/accept")]
pub async fn accept_invitation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Group>> {
    let (id, base) = (id.parse()?, app.base.clone());
    app.write_rate_limited(&caller, move |tx, me| {
        let group = membership::accept(tx, id, me)?;
        Group::seen_by(tx.db, group, me, &base).map(Json)
    })
    .await
}

/// Decline an invitation
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/groups/invites/{id}")]
pub async fn decline_invitation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    let id = id.parse()?;
    app.write(&caller, move |tx, me| invitations::take(tx.db, id, me.pk)).await?;
    Ok(done("declined"))
}
