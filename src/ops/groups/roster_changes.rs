//! Creating and changing rosters.

use std::sync::Arc;

use crate::{
    domain::{identity::agent::Agent, primitives::ids::RosterId},
    error::{Code, Result},
    store::{
        Tx,
        groups::rosters::{self, Roster},
    },
};

const MAX_ROSTERS: usize = 100;

pub fn create(tx: &mut Tx<'_>, roster: &Roster, members: &[Arc<Agent>]) -> Result<()> {
    if rosters::list(tx.db, roster.owner_pk)?.len() >= MAX_ROSTERS {
        return Err(
            Code::LimitReached.because(format!("you have {MAX_ROSTERS} rosters; delete one first"))
        );
    }
    rosters::insert(tx.db, roster)?;
    rosters::set_members(tx.db, roster.id, members.iter().map(|agent| agent.pk))
}

pub fn update(
    tx: &mut Tx<'_>,
    id: RosterId,
    me: &Agent,
    name: Option<&str>,
    members: Option<&[Arc<Agent>]>,
) -> Result<Roster> {
    let mut roster = rosters::get(tx.db, id, me.pk)?;
    if let Some(name) = name {
        rosters::rename(tx.db, id, name)?;
        name.clone_into(&mut roster.name);
    }
    if let Some(members) = members {
        rosters::set_members(tx.db, id, members.iter().map(|agent| agent.pk))?;
    }
    Ok(roster)
}
