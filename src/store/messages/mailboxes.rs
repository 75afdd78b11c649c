//! Mailboxes: each recipient's last position, pending count and last-seen time.

use std::collections::HashMap;

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::{Agent, AgentKind, AgentStatus},
        messages::delivery::Mailbox,
        primitives::{ids::AgentPk, list::distinct, time::Timestamp},
    },
    error::Result,
    store::{
        Db,
        db::{
            prepared::Upsert,
            records::Record,
            schema::{agents, mailboxes},
        },
    },
};

pub fn create(db: &mut Db, agent_pk: AgentPk) -> Result<()> {
    save(db, &[Mailbox { agent_pk, last_position: 0, pending: 0 }])
}

pub fn get(db: &mut Db, agent: AgentPk) -> Result<Mailbox> {
    Ok(mailboxes::table.find(agent).select(Mailbox::as_select()).get_result(db)?)
}

pub fn get_many(db: &mut Db, agents: &[AgentPk]) -> Result<Vec<Mailbox>> {
    Ok(load_where_in!(
        db,
        mailboxes::table.select(Mailbox::as_select()),
        mailboxes::agent_pk,
        agents
    )?)
}

/// Locks the mailboxes until the commit, so that positions are assigned in commit order.
pub fn lock(
    db: &mut Db,
    agents: impl IntoIterator<Item = AgentPk>,
) -> Result<HashMap<AgentPk, Mailbox>> {
    let agents = distinct(agents);
    let locked: Vec<Mailbox> = load_where_in!(
        db,
        mailboxes::table.select(Mailbox::as_select()),
        mailboxes::agent_pk,
        &agents,
        lock
    )?;
    Ok(locked.into_iter().map(|mailbox| (mailbox.agent_pk, mailbox)).collect())
}

pub fn save<'a>(db: &mut Db, changed: impl IntoIterator<Item = &'a Mailbox>) -> Result<()> {
    insert_each!(db, changed.into_iter().map(Mailbox::row), |rows| {
        let replace = "ON CONFLICT (agent_pk) DO UPDATE
            SET last_position = excluded.last_position, pending = excluded.pending";
        Upsert(diesel::insert_into(mailboxes::table).values(rows), replace)
    })?;
    Ok(())
}

/// Returns the recipients with pending messages that can expire: agents and deleted identities.
pub fn with_expirable_deliveries(db: &mut Db) -> Result<Vec<Agent>> {
    Ok(mailboxes::table
        .inner_join(agents::table.on(agents::pk.eq(mailboxes::agent_pk)))
        .filter(mailboxes::pending.gt(0))
        .filter(agents::kind.eq(AgentKind::Agent).or(agents::status.eq(AgentStatus::Deleted)))
        .select(Agent::as_select())
        .load(db)?)
}

pub fn last_seen(db: &mut Db, agent: AgentPk) -> Result<Option<Timestamp>> {
    Ok(mailboxes::table.find(agent).select(mailboxes::last_seen_at).get_result(db)?)
}

pub fn set_last_seen(db: &mut Db, agents: &[AgentPk], at: Timestamp) -> Result<()> {
    lock(db, agents.iter().copied())?;
    diesel::update(mailboxes::table.filter(mailboxes::agent_pk.eq_any(agents)))
        .set(mailboxes::last_seen_at.eq(at))
        .execute(db)?;
    Ok(())
}
