//! Telling a key's owner that an incoming e-mail contained it.

use crate::{
    domain::{
        identity::key::ApiKey,
        messages::{notice::Notice, outgoing::Target},
    },
    error::Result,
    ops::messages::notices,
    store::{
        Tx,
        identity::{agents, ownership},
        system::warnings,
    },
};

pub fn tell_owner(tx: &mut Tx<'_>, key: &ApiKey, subject: &str) -> Result<()> {
    if !warnings::record_once(tx.db, subject, tx.now)? {
        return Ok(());
    }
    let holder = agents::get(tx.db, key.agent_pk)?;
    // A customer receives no messages outside its cases, so the admin is notified instead.
    let owner = if holder.is_customer {
        agents::admin(tx.db)?
    } else {
        let responsible = ownership::responsible_person(tx.db, &holder)?;
        agents::get(tx.db, responsible)?
    };
    let notice = Notice::KeyLeaked { agent_handle: &holder.handle, key_id: key.id };
    notices::send(tx, Target::Agent(&owner), &[notice])
}
