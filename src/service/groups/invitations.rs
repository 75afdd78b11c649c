//! Listing, accepting and declining the caller's group invitations.

use crate::{
    domain::{
        groups::invitation::InvitationView,
        identity::key::Caller,
        primitives::ids::{ConversationId, InviteId},
    },
    error::Result,
    ops::groups::membership,
    service::{app::App, groups::view::Group},
    store::groups::invitations,
};

const LISTED: i64 = 500;

pub async fn list(app: &App, caller: &Caller) -> Result<Vec<InvitationView>> {
    let base = app.base.clone();
    app.read(caller, move |db, me| membership::open_invitations(db, me.pk, LISTED, &base)).await
}

pub async fn accept(app: &App, caller: &Caller, id: InviteId) -> Result<Group> {
    let base = app.base.clone();
    app.write_rate_limited(caller, move |tx, me| {
        let group = membership::accept(tx, id, me)?;
        Group::seen_by(tx.db, group, me, &base)
    })
    .await
}

/// Like [`accept`], but returns only the group's id.
pub async fn join(app: &App, caller: &Caller, id: InviteId) -> Result<ConversationId> {
    app.write_rate_limited(caller, move |tx, me| membership::accept(tx, id, me)).await
}

pub async fn decline(app: &App, caller: &Caller, id: InviteId) -> Result<()> {
    app.write(caller, move |tx, me| invitations::take(tx.db, id, me.pk).map(drop)).await
}
