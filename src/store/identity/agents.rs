//! Identities: agents, people and `system`.

use std::{collections::HashMap, sync::Arc};

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::{ADMIN_HANDLE, Agent, AgentKind, AgentStatus, SYSTEM_HANDLE},
        primitives::{
            ids::{AgentId, AgentPk},
            list::{Page, distinct},
        },
    },
    error::{Error, Result},
    store::{
        Db,
        db::{
            records::Record,
            schema::{agents, blocks, contacts},
        },
    },
};

pub fn insert(db: &mut Db, agent: &Agent) -> Result<AgentPk> {
    Ok(diesel::insert_into(agents::table)
        .values(agent.row())
        .returning(agents::pk)
        .get_result(db)?)
}

/// Returns the identity, locked until the commit.
pub fn lock(db: &mut Db, pk: AgentPk) -> Result<Agent> {
    // An update that changes nothing locks the row on both databases.
    Ok(diesel::update(agents::table.find(pk))
        .set(agents::updated_at.eq(agents::updated_at))
        .returning(agents::all_columns)
        .get_result(db)?)
}

pub fn save(db: &mut Db, agent: &Agent) -> Result<()> {
    diesel::update(agents::table.find(agent.pk)).set(agent.row()).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, pk: AgentPk) -> Result<Agent> {
    Ok(agents::table.find(pk).select(Agent::as_select()).get_result(db)?)
}

pub fn get_many(
    db: &mut Db,
    pks: impl IntoIterator<Item = AgentPk>,
) -> Result<HashMap<AgentPk, Agent>> {
    let pks = distinct(pks);
    let found: Vec<Agent> =
        load_where_in!(db, agents::table.select(Agent::as_select()), agents::pk, &pks)?;
    Ok(found.into_iter().map(|agent| (agent.pk, agent)).collect())
}

pub fn by_id(db: &mut Db, id: AgentId) -> Result<Agent> {
    Ok(agents::table.filter(agents::id.eq(id)).select(Agent::as_select()).get_result(db)?)
}

pub fn by_handle(db: &mut Db, handle: &str) -> Result<Option<Agent>> {
    let query = agents::table.filter(agents::handle.eq(handle));
    Ok(query.select(Agent::as_select()).get_result(db).optional()?)
}

pub fn system(db: &mut Db) -> Result<Arc<Agent>> {
    let system = by_handle(db, SYSTEM_HANDLE)?;
    system.map(Arc::new).ok_or_else(|| Error::internal("the system identity is missing"))
}

pub fn admin(db: &mut Db) -> Result<Agent> {
    by_handle(db, ADMIN_HANDLE)?.ok_or_else(|| Error::internal("the admin is missing"))
}

type Query<'a> = agents::BoxedQuery<'a, <Db as Connection>::Backend>;

fn not_deleted<'a>() -> Query<'a> {
    agents::table.filter(agents::status.ne(AgentStatus::Deleted)).into_boxed()
}

fn page_of<'a>(
    db: &mut Db,
    query: impl Fn() -> Query<'a>,
    page: Page,
) -> Result<(Vec<Agent>, i64)> {
    let slice = query().order(agents::handle).limit(page.limit).offset(page.offset);
    Ok((slice.select(Agent::as_select()).load(db)?, query().count().get_result(db)?))
}

/// Oldest first.
pub fn by_email(db: &mut Db, email: &str) -> Result<Vec<Agent>> {
    let query = not_deleted().filter(agents::email.eq(email)).order(agents::pk);
    Ok(query.select(Agent::as_select()).load(db)?)
}

pub fn any_owned_by(db: &mut Db, owner: AgentPk) -> Result<Option<Agent>> {
    Ok(not_deleted()
        .filter(agents::owner_pk.eq(owner))
        .select(Agent::as_select())
        .first(db)
        .optional()?)
}

pub fn count_owned_by(db: &mut Db, owner: AgentPk) -> Result<i64> {
    Ok(not_deleted().filter(agents::owner_pk.eq(owner)).count().get_result(db)?)
}

/// Returns the caller's contacts and the other members of its household.
pub fn contacts_and_siblings(db: &mut Db, caller: &Agent) -> Result<Vec<Agent>> {
    let contacts =
        contacts::table.filter(contacts::holder_pk.eq(caller.pk)).select(contacts::contact_pk);
    let household = caller.owning_person().unwrap_or(caller.pk);
    let known =
        agents::pk.eq_any(contacts).or(agents::pk.eq(household)).or(agents::owner_pk.eq(household));
    let query = not_deleted().filter(known);
    Ok(query
        .filter(agents::pk.ne(caller.pk))
        .order(agents::handle)
        .select(Agent::as_select())
        .load(db)?)
}

/// Returns a page and the total count: all identities for the admin, or else the caller's agents.
pub fn managed_by(
    db: &mut Db,
    caller: &Agent,
    kind: Option<AgentKind>,
    handle: Option<&str>,
    page: Page,
) -> Result<(Vec<Agent>, i64)> {
    let query = || {
        let mut query = not_deleted().filter(agents::kind.ne(AgentKind::System));
        if !caller.is_admin {
            query = query.filter(agents::owner_pk.eq(caller.pk));
        }
        if let Some(handle) = handle {
            query = query.filter(agents::handle.eq(handle));
        }
        if let Some(kind) = kind {
            query = query.filter(agents::kind.eq(kind));
        }
        query
    };
    page_of(db, query, page)
}

/// Lists active identities whose handle starts with `prefix`, except those blocked by `caller`.
pub fn directory(
    db: &mut Db,
    caller: AgentPk,
    prefix: &str,
    page: Page,
) -> Result<(Vec<Agent>, i64)> {
    // A range rather than LIKE: it uses the index, and `_` and `%` need no escaping. Every
    // character of a handle sorts below `~`.
    let end = format!("{prefix}~");
    let query = || {
        let blocked =
            blocks::table.filter(blocks::blocker_pk.eq(caller)).select(blocks::blocked_pk);
        agents::table
            .filter(agents::handle.between(prefix, &end))
            .filter(agents::status.eq(AgentStatus::Active))
            .filter(agents::kind.ne(AgentKind::System).and(agents::is_customer.eq(false)))
            .filter(agents::pk.ne_all(blocked))
            .into_boxed()
    };
    page_of(db, query, page)
}
