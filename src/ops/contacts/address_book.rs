//! Adding contacts and mutes, within their limits.

use crate::{
    domain::{identity::agent::Agent, primitives::ids::AgentPk},
    error::{Code, Result},
    store::{
        Tx,
        contacts::{
            contacts::{self, Contact},
            mutes::{self, Mute},
        },
    },
};

const MAX_CONTACTS: i64 = 10_000;

const MAX_MUTES: usize = 1000;

/// Returns the existing contact if `other` was already added.
pub fn add_contact(tx: &mut Tx<'_>, me: &Agent, other: AgentPk) -> Result<Contact> {
    match contacts::get(tx.db, me.pk, other)? {
        Some(contact) => Ok(contact),
        None if contacts::count(tx.db, me.pk)? < MAX_CONTACTS => {
            contacts::insert(tx.db, me.pk, other, tx.now)
        }
        None => Err(Code::LimitReached
            .because(format!("you have {MAX_CONTACTS} contacts; remove one first"))),
    }
}

pub fn add_mute(tx: &mut Tx<'_>, mute: &Mute) -> Result<()> {
    mutes::put(tx.db, mute)?;
    if mutes::active(tx.db, mute.agent_pk)?.len() > MAX_MUTES {
        return Err(
            Code::LimitReached.because(format!("you have {MAX_MUTES} mutes; lift one first"))
        );
    }
    Ok(())
}
