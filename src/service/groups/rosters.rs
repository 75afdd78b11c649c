//! Managing rosters: named lists of members for new groups, each private to its creator.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        primitives::{ids::RosterId, text, time::Timestamp},
    },
    error::Result,
    ops::groups::roster_changes,
    service::{app::App, identity::addresses},
    store::{
        Db,
        groups::rosters::{self, Roster},
    },
};

#[derive(Serialize, ToSchema)]
#[schema(as = Roster)]
pub struct RosterView {
    id: RosterId,
    name: String,
    member_handles: Vec<String>,
    created_at: Timestamp,
}

fn view(db: &mut Db, Roster { id, name, created_at, .. }: Roster) -> Result<RosterView> {
    let member_handles = rosters::members(db, id)?.into_iter().map(|agent| agent.handle).collect();
    Ok(RosterView { id, name, member_handles, created_at })
}

#[derive(Deserialize, ToSchema)]
pub struct NewRoster {
    name: String,
    member_handles: Option<Vec<String>>,
}

#[derive(Serialize, ToSchema)]
pub struct Rosters {
    rosters: Vec<RosterView>,
}

/// Omitted fields are unchanged.
#[derive(Deserialize, ToSchema)]
pub struct RosterChanges {
    name: Option<String>,
    /// Replaces the member list. Groups already created from the roster do not change.
    member_handles: Option<Vec<String>>,
}

pub async fn create(app: &App, caller: &Caller, new: NewRoster) -> Result<RosterView> {
    let name = text::line("name", &new.name, 100)?;
    let roster = Roster {
        id: RosterId::generate(),
        owner_pk: caller.agent.pk,
        name,
        created_at: Timestamp::now(),
    };
    let members =
        addresses::resolve_members(app, caller, &new.member_handles.unwrap_or_default()).await?;
    app.write(caller, move |tx, _| {
        roster_changes::create(tx, &roster, &members)?;
        view(tx.db, roster.clone())
    })
    .await
}

pub async fn list(app: &App, caller: &Caller) -> Result<Rosters> {
    app.read(caller, |db, me| {
        let own = rosters::list(db, me.pk)?.into_iter();
        Ok(Rosters { rosters: own.map(|roster| view(db, roster)).collect::<Result<_>>()? })
    })
    .await
}

pub async fn get(app: &App, caller: &Caller, id: RosterId) -> Result<RosterView> {
    app.read(caller, move |db, me| rosters::get(db, id, me.pk).and_then(|roster| view(db, roster)))
        .await
}

pub async fn update(
    app: &App,
    caller: &Caller,
    id: RosterId,
    changes: RosterChanges,
) -> Result<RosterView> {
    let name = changes.name.map(|name| text::line("name", &name, 100)).transpose()?;
    let members = match &changes.member_handles {
        Some(handles) => Some(addresses::resolve_members(app, caller, handles).await?),
        None => None,
    };
    app.write(caller, move |tx, me| {
        let roster = roster_changes::update(tx, id, me, name.as_deref(), members.as_deref())?;
        view(tx.db, roster)
    })
    .await
}

pub async fn delete(app: &App, caller: &Caller, id: RosterId) -> Result<()> {
    app.write(caller, move |tx, me| {
        rosters::get(tx.db, id, me.pk).and_then(|_| rosters::delete(tx.db, id))
    })
    .await
}
