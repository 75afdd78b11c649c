//! Adding, listing, changing and removing the caller's contacts.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller, profile::Profile},
        primitives::{json::nullable, list::Page, public_url::PublicUrl, text, time::Timestamp},
    },
    error::{Code, Error, Result},
    ops::contacts::address_book,
    service::{app::App, identity::addresses, params::Paging},
    store::contacts::{
        blocks,
        contacts::{self, Contact},
    },
};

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

#[derive(Serialize, ToSchema)]
pub struct Contacts {
    contacts: Vec<ContactView>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Standing)]
pub struct ContactStatus {
    is_contact: bool,
    added_at: Option<Timestamp>,
    notes: Option<String>,
    /// Whether the caller blocks this identity. Whether it blocks the caller is never shown.
    is_blocked: bool,
}

#[derive(Deserialize, ToSchema)]
pub struct ContactChanges {
    /// Up to 1,000 characters; `null` clears them.
    #[serde(default, deserialize_with = "nullable")]
    notes: Option<Option<String>>,
}

pub async fn add(app: &App, caller: &Caller, new: NewContact) -> Result<ContactView> {
    let agent = addresses::resolve_other(app, caller, &new.handle, "add").await?;
    let other = agent.pk;
    let add = app.write(caller, move |tx, me| address_book::add_contact(tx, me, other));
    Ok(view(add.await?, &agent, &app.base))
}

pub async fn list(app: &App, caller: &Caller, paging: Paging) -> Result<Contacts> {
    let (page, base) = (paging.page(50, 500)?, app.base.clone());
    app.read(caller, move |db, me| {
        let listed = contacts::list(db, me.pk, page)?.into_iter();
        let contacts = listed.map(|(contact, agent)| view(contact, &agent, &base)).collect();
        Ok(Contacts { contacts, total: contacts::count(db, me.pk)?, page })
    })
    .await
}

pub async fn status(app: &App, caller: &Caller, handle: &str) -> Result<ContactStatus> {
    let other = addresses::resolve_including_deleted(app, caller, handle).await?.pk;
    app.read(caller, move |db, me| {
        let contact = contacts::get(db, me.pk, other)?;
        Ok(ContactStatus {
            is_contact: contact.is_some(),
            added_at: contact.as_ref().map(|contact| contact.added_at),
            notes: contact.and_then(|contact| contact.notes),
            is_blocked: blocks::exists(db, me.pk, other)?,
        })
    })
    .await
}

pub async fn update(
    app: &App,
    caller: &Caller,
    handle: &str,
    changes: ContactChanges,
) -> Result<ContactView> {
    let notes =
        changes.notes.map(|notes| text::multiline("notes", notes.as_deref(), 1000)).transpose()?;
    let agent = addresses::resolve(app, caller, handle).await?;
    let other = agent.pk;
    let update = app.write(caller, move |tx, me| match &notes {
        Some(notes) => contacts::set_notes(tx.db, me.pk, other, notes.as_deref()),
        None => contacts::get(tx.db, me.pk, other),
    });
    Ok(view(update.await?.ok_or_else(|| no_contact(&agent))?, &agent, &app.base))
}

pub async fn remove(app: &App, caller: &Caller, handle: &str) -> Result<()> {
    let agent = addresses::resolve(app, caller, handle).await?;
    let other = agent.pk;
    let was_there = app.write(caller, move |tx, me| contacts::delete(tx.db, me.pk, other)).await?;
    if was_there { Ok(()) } else { Err(no_contact(&agent)) }
}
