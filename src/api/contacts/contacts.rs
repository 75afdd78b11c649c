//! Handlers for the caller's contacts and the server's directory.

use actix_web::{
    delete, get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        contacts::{
            contacts::{self, ContactChanges, ContactStatus, ContactView, Contacts, NewContact},
            directory::{self, Directory, DirectoryQuery},
        },
        params::Paging,
    },
};

/// Add a contact
///
/// Adding an existing contact changes nothing.
#[utoipa::path(responses((status = 201, body = ContactView)))]
#[post("/v1/contacts")]
pub async fn add_contact(
    app: Data<App>,
    caller: Caller,
    Json(new): Json<NewContact>,
) -> Result<Created<ContactView>> {
    contacts::add(&app, &caller, new).await.map(Created)
}

/// List the caller's contacts, sorted by handle
///
/// 50 by default, 500 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = Contacts)))]
#[get("/v1/contacts")]
pub async fn list_contacts(
    app: Data<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Contacts>> {
    contacts::list(&app, &caller, paging).await.map(Json)
}

/// Check whether someone is a contact
#[utoipa::path(responses((status = 200, body = ContactStatus)))]
#[get("/v1/contacts/{handle}")]
pub async fn check_contact(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<ContactStatus>> {
    contacts::status(&app, &caller, &handle).await.map(Json)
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
    contacts::update(&app, &caller, &handle, changes).await.map(Json)
}

/// Remove a contact
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/contacts/{handle}")]
pub async fn remove_contact(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
) -> Result<Json<Done>> {
    contacts::remove(&app, &caller, &handle).await?;
    Ok(done("removed"))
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
    directory::search(&app, &caller, query, paging).await.map(Json)
}
