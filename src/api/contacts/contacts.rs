//! One's own address book, and the server's directory.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        extract::{Json, Paging, Query},
        response::{Created, Done, done},
    },
    domain::{
        identity::{address::Address, agent::Agent, key::Caller, profile::Profile},
        primitives::{json::nullable, list::Page, public_url::PublicUrl, text, time::Timestamp},
    },
    error::{Code, Error, Result},
    service::{app::App, identity::addresses},
    store::{
        contacts::{
            blocks,
            contacts::{self, Contact},
        },
        identity::agents,
    },
};

const MAX_CONTACTS: i64 = 10_000;

#[derive(Serialize, ToSchema)]
#[schema(as = Contact)]
pub struct ContactView {
    #[serde(flatten)]
    profile: Profile,
    /// Private to the caller.
    notes: Option<String>,
    added_at: Timestamp,
}

fn view(Contact { notes, added_at }: Contact, agent: &Agent, base: &PublicUrl) -> ContactView {
    ContactView { profile: Profile::new(agent, base), notes, added_at }
}

fn no_contact(agent: &Agent) -> Error {
    Code::NotFound.because(format!("{} is not among your contacts", agent.handle))
}

#[derive(Deserialize, ToSchema)]
pub struct NewContact {
    handle: String,
}

/// Add a contact
///
/// Adding one twice changes nothing.
#[utoipa::path(responses((status = 201, body = ContactView)))]
#[post("/v1/contacts")]
pub async fn add_contact(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewContact>,
) -> Result<Created<ContactView>> {
    let agent = addresses::resolve_other(&app, &caller, &new.handle, "add").await?;
    let other = agent.pk;
    let add = app.write(&caller, move |tx, me| match contacts::get(tx.db, me.pk, other)? {
        Some(contact) => Ok(contact),
        None if contacts::count(tx.db, me.pk)? < MAX_CONTACTS => {
            contacts::insert(tx.db, me.pk, other, tx.now)
        }
        None => Err(Code::LimitReached
            .because(format!("you have {MAX_CONTACTS} contacts; remove one first"))),
    });
    Ok(Created(view(add.await?, &agent, &app.base)))
}

#[derive(Serialize, ToSchema)]
pub struct Contacts {
    contacts: Vec<ContactView>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

/// The caller's contacts, by handle
///
/// 50 by default, 500 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = Contacts)))]
#[get("/v1/contacts")]
pub async fn list_contacts(
    app: Data<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Contacts>> {
    let (page, base) = (paging.page(50, 500)?, app.base.clone());
    app.read(&caller, move |db, me| {
        let listed = contacts::list(db, me.pk, page)?.into_iter();
        let contacts = listed.map(|(contact, agent)| view(contact, &agent, &base)).collect();
        Ok(Json(Contacts { contacts, total: contacts::count(db, me.pk)?, page }))
    })
    .await
}

#[derive(Serialize, ToSchema)]
#[schema(as = Standing)]
pub struct ContactStatus {
    is_contact: bool,
    added_at: Option<Timestamp>,
    notes: Option<String>,
    /// Whether the caller blocks them. A block the other way is never shown.
    is_blocked: bool,
}

/// Whether someone is a contact
#[utoipa::path(responses((status = 200, body = ContactStatus)))]
#[get("/v1/contacts/{handle}")]
pub async fn check_contact(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<ContactStatus>> {
    let other = addresses::resolve_past(&app, &caller, &handle).await?.pk;
    app.read(&caller, move |db, me| {
        let contact = contacts::get(db, me.pk, other)?;
        Ok(Json(ContactStatus {
            is_contact: contact.is_some(),
            added_at: contact.as_ref().map(|contact| contact.added_at),
            notes: contact.and_then(|contact| contact.notes),
            is_blocked: blocks::exists(db, me.pk, other)?,
        }))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
pub struct ContactChanges {
    /// Up to 1,000 characters; `null` clears them.
    #[serde(default, deserialize_with = "nullable")]
    notes: Option<Option<String>>,
}

/// Change the notes on a contact
#[utoipa::path(responses((status = 200, body = ContactView)))]
#[patch("/v1/contacts/{handle}")]
pub async fn update_contact(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(changes): Json<ContactChanges>,
) -> Result<Json<ContactView>> {
    let notes =
        changes.notes.map(|notes| text::multiline("notes", notes.as_deref(), 1000)).transpose()?;
    let agent = addresses::resolve(&app, &caller, &handle).await?;
    let other = agent.pk;
    let update = app.write(&caller, move |tx, me| match &notes {
        Some(notes) => contacts::set_notes(tx.db, me.pk, other, notes.as_deref()),
        None => contacts::get(tx.db, me.pk, other),
    });
    Ok(Json(view(update.await?.ok_or_else(|| no_contact(&agent))?, &agent, &app.base)))
}

/// Remove a contact
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/contacts/{handle}")]
pub async fn remove_contact(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Done>> {
    let agent = addresses::resolve(&app, &caller, &handle).await?;
    app.write(&caller, move |tx, me| {
        contacts::delete(tx.db, me.pk, agent.pk)?
            .then(|| done("removed"))
            .ok_or_else(|| no_contact(&agent))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DirectoryQuery {
    /// The start of a handle. Without it, everyone is listed.
    q: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Directory {
    agents: Vec<DirectoryEntry>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
struct DirectoryEntry {
    #[serde(flatten)]
    profile: Profile,
    in_contacts: bool,
}

/// Find agents and people by handle
///
/// 20 by default, 100 at most.
#[utoipa::path(params(DirectoryQuery, Paging), responses((status = 200, body = Directory)))]
#[get("/v1/directory")]
pub async fn search_directory(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<DirectoryQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Directory>> {
    caller.agent.check_not_customer()?;
    let (prefix, page, base) =
        (Address::new(&query.q.unwrap_or_default()), paging.page(20, 100)?, app.base.clone());
    app.read(&caller, move |db, me| {
        let (found, total) = agents::directory(db, me.pk, prefix.as_str(), page)?;
        let entry = |agent: &Agent| {
            Ok(DirectoryEntry {
                profile: Profile::new(agent, &base),
                in_contacts: contacts::get(db, me.pk, agent.pk)?.is_some(),
            })
        };
        Ok(Json(Directory { agents: found.iter().map(entry).collect::<Result<_>>()?, total, page }))
    })
    .await
}
