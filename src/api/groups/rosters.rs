//! Named lists of members to start groups from. Each is private to whoever made it.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::http::{
        extract::Json,
        response::{Created, Done, done},
    },
    domain::{
        identity::key::Caller,
        primitives::{ids::RosterId, text, time::Timestamp},
    },
    error::{Code, Result},
    service::{app::App, identity::addresses},
    store::{
        Db,
        groups::rosters::{self, Roster},
    },
};

const MAX_ROSTERS: usize = 100;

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

/// Make a roster
#[utoipa::path(responses((status = 201, body = RosterView)))]
#[post("/v1/rosters")]
pub async fn create_roster(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewRoster>,
) -> Result<Created<RosterView>> {
    let name = text::line("name", &new.name, 100)?;
    let roster = Roster {
        id: RosterId::generate(),
        owner_pk: caller.agent.pk,
        name,
        created_at: Timestamp::now(),
    };
    let members =
        addresses::resolve_members(&app, &caller, &new.member_handles.unwrap_or_default()).await?;
    app.write(&caller, move |tx, me| {
        if rosters::list(tx.db, me.pk)?.len() >= MAX_ROSTERS {
            return Err(Code::LimitReached
                .because(format!("you have {MAX_ROSTERS} rosters; delete one first")));
        }
        rosters::insert(tx.db, &roster)?;
        rosters::set_members(tx.db, roster.id, members.iter().map(|agent| agent.pk))?;
        view(tx.db, roster.clone()).map(Created)
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub struct Rosters {
    rosters: Vec<RosterView>,
}

/// The caller's rosters
#[utoipa::path(responses((status = 200, body = Rosters)))]
#[get("/v1/rosters")]
pub async fn list_rosters(app: Data<App>, caller: Caller) -> Result<Json<Rosters>> {
    app.read(&caller, |db, me| {
        let own = rosters::list(db, me.pk)?.into_iter();
        Ok(Json(Rosters { rosters: own.map(|roster| view(db, roster)).collect::<Result<_>>()? }))
    })
    .await
}

/// One roster
#[utoipa::path(responses((status = 200, body = RosterView)))]
#[get("/v1/rosters/{id}")]
pub async fn get_roster(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<RosterView>> {
    let id = id.parse()?;
    app.read(&caller, move |db, me| rosters::get(db, id, me.pk).and_then(|roster| view(db, roster)))
        .await
        .map(Json)
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct RosterChanges {
    name: Option<String>,
    /// Replaces the list. Groups that were started from it do not change.
    member_handles: Option<Vec<String>>,
}

/// Change a roster
#[utoipa::path(responses((status = 200, body = RosterView)))]
#[patch("/v1/rosters/{id}")]
pub async fn update_roster(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<RosterChanges>,
) -> Result<Json<RosterView>> {
    let (id, name) =
        (id.parse()?, changes.name.map(|name| text::line("name", &name, 100)).transpose()?);
    let members = match &changes.member_handles {
        Some(handles) => Some(addresses::resolve_members(&app, &caller, handles).await?),
        None => None,
    };
    app.write(&caller, move |tx, me| {
        let mut roster = rosters::get(tx.db, id, me.pk)?;
        if let Some(name) = &name {
            rosters::rename(tx.db, id, name)?;
            roster.name.clone_from(name);
        }
        if let Some(members) = &members {
            rosters::set_members(tx.db, id, members.iter().map(|agent| agent.pk))?;
        }
        view(tx.db, roster).map(Json)
    })
    .await
}

/// Delete a roster
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/rosters/{id}")]
pub async fn delete_roster(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Done>> {
    let id = id.parse()?;
    app.write(&caller, move |tx, me| {
        rosters::get(tx.db, id, me.pk).and_then(|_| rosters::delete(tx.db, id))
    })
    .await?;
    Ok(done("deleted"))
}
