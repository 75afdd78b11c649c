//! Creating, listing and deleting bridged e-mail addresses.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        primitives::{ids::RosterId, json::RawJson, text, time::Timestamp},
    },
    error::Result,
    ops::email::bridging,
    service::{app::App, identity::addresses},
    store::{
        Db,
        email::emails::{self, Inbox},
        identity::agents,
    },
};

#[derive(Deserialize, ToSchema)]
pub struct NewEmailInbox {
    address: String,
    /// One of the caller's rosters. Each new case is staffed from its members at that time.
    roster_id: Option<String>,
    member_handles: Option<Vec<String>>,
}

#[derive(Serialize, ToSchema)]
pub struct EmailInbox {
    address: String,
    /// The owner of every case opened through this address.
    owner: String,
    roster_id: Option<RosterId>,
    member_handles: Vec<String>,
    created_at: Timestamp,
}

fn view(db: &mut Db, inbox: Inbox) -> Result<EmailInbox> {
    Ok(EmailInbox {
        owner: agents::get(db, inbox.owner_pk)?.handle,
        member_handles: RawJson::decode_list(inbox.member_handles.as_ref())?,
        address: inbox.address,
        roster_id: inbox.roster_id,
        created_at: inbox.created_at,
    })
}

#[derive(Serialize, ToSchema)]
pub struct EmailInboxes {
    inboxes: Vec<EmailInbox>,
}

pub async fn create(app: &App, caller: &Caller, new: NewEmailInbox) -> Result<EmailInbox> {
    caller.agent.check_may_bridge_address()?;
    let staff =
        addresses::resolve_members(app, caller, &new.member_handles.unwrap_or_default()).await?;
    staff.iter().try_for_each(|member| member.check_not_customer())?;
    let inbox = Inbox {
        address: text::email("address", &new.address)?,
        owner_pk: caller.agent.pk,
        roster_id: new.roster_id.map(|id| id.parse()).transpose()?,
        member_handles: RawJson::of_list(
            &staff.iter().map(|member| &member.handle).collect::<Vec<_>>(),
        ),
        created_at: Timestamp::now(),
    };
    app.write(caller, move |tx, me| {
        bridging::create(tx, me, &inbox)?;
        view(tx.db, inbox.clone())
    })
    .await
}

pub async fn list(app: &App, caller: &Caller) -> Result<EmailInboxes> {
    app.read(caller, |db, me| {
        let own =
            emails::inboxes(db)?.into_iter().filter(|inbox| me.manages_inbox_of(inbox.owner_pk));
        Ok(EmailInboxes { inboxes: own.map(|inbox| view(db, inbox)).collect::<Result<_>>()? })
    })
    .await
}

pub async fn delete(app: &App, caller: &Caller, address: &str) -> Result<()> {
    let address = text::email("address", address)?;
    app.write(caller, move |tx, me| bridging::delete(tx, me, &address)).await
}
