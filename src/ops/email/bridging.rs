//! Bridging an e-mail address, so that e-mail sent to it opens cases.

use serde_json::json;

use crate::{
    domain::{
        identity::agent::Agent,
        messages::{notice::Notice, outgoing::Target},
        moderation::audit::Action,
    },
    error::{Code, Result},
    ops::{email::routing::untagged, messages::notices, moderation::audit},
    store::{
        Db, Tx,
        email::emails::{self, Inbox},
        groups::rosters,
        identity::agents,
    },
};

const MAX_INBOXES: usize = 1000;

pub fn create(tx: &mut Tx<'_>, me: &Agent, inbox: &Inbox) -> Result<()> {
    inbox.roster_id.map(|id| rosters::get(tx.db, id, me.pk)).transpose()?;
    check_free(tx.db, me, &inbox.address)?;
    emails::insert_inbox(tx.db, inbox)?;
    audit::record(tx, me, Action::EmailInboxCreated, &inbox.address, &json!({}))?;
    if me.is_admin {
        return Ok(());
    }
    let notice = Notice::AddressBridged { address: &inbox.address, actor_handle: &me.handle };
    let admin = agents::admin(tx.db)?;
    notices::send(tx, Target::Agent(&admin), &[notice])
}

fn check_free(db: &mut Db, me: &Agent, address: &str) -> Result<()> {
    let (all, parent) = (emails::inboxes(db)?, untagged(address));
    let is_anothers_parent = |other: &Inbox| {
        parent.as_ref() == Some(&other.address) && !me.manages_inbox_of(other.owner_pk)
    };
    if all.iter().any(|other| other.address == address || is_anothers_parent(other)) {
        return Err(Code::AddressTaken.because(format!("{address} is bridged already")));
    }
    if all.len() >= MAX_INBOXES {
        return Err(
            Code::LimitReached.because(format!("a server can bridge {MAX_INBOXES} addresses"))
        );
    }
    for address in [Some(address), parent.as_deref()].into_iter().flatten() {
        if agents::by_email(db, address)?.iter().any(|holder| holder.is_customer) {
            return Err(Code::AddressTaken.because(format!(
                "{address} is a customer's own address, and cannot be bridged unless the admin deletes that customer"
            )));
        }
    }
    Ok(())
}

pub fn delete(tx: &mut Tx<'_>, me: &Agent, address: &str) -> Result<()> {
    let own = emails::inbox(tx.db, address)?.filter(|inbox| me.manages_inbox_of(inbox.owner_pk));
    own.ok_or_else(|| Code::NotFound.because(format!("you do not bridge {address}")))?;
    emails::delete_inbox(tx.db, address)?;
    audit::record(tx, me, Action::EmailInboxDeleted, address, &json!({}))
}
