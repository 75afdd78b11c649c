//! Runs and their leases.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk, MessageId, RunId},
            list::Page,
            time::Timestamp,
        },
        runs::run::{Run, RunStatus},
    },
    error::Result,
    store::{
        Db,
        db::{
            records::Record,
            schema::{agents, runs},
        },
        identity::ownership,
    },
};

type Query<'a> = runs::BoxedQuery<'a, <Db as Connection>::Backend>;

fn of<'a>(agent: AgentPk) -> Query<'a> {
    runs::table.filter(runs::agent_pk.eq(agent)).into_boxed()
}

fn load(db: &mut Db, query: Query<'_>) -> Result<Vec<Run>> {
    Ok(query.load(db)?)
}

pub fn insert(db: &mut Db, new: &[Run]) -> Result<()> {
    insert_each!(db, new.iter().map(Run::row), |rows| diesel::insert_into(runs::table)
        .values(rows))?;
    Ok(())
}

pub fn save(db: &mut Db, run: &Run) -> Result<()> {
    diesel::update(runs::table.find(run.id)).set(run.row()).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, id: RunId) -> Result<Option<Run>> {
    Ok(load(db, runs::table.filter(runs::id.eq(id)).into_boxed())?.pop())
}

pub fn lock(db: &mut Db, id: RunId) -> Result<Option<Run>> {
    let ids = [id];
    let _: Vec<RunId> = load_where_in!(db, runs::table.select(runs::id), runs::id, &ids[..], lock)?;
    get(db, id)
}

pub fn lock_own(db: &mut Db, id: RunId, agent: AgentPk) -> Result<Run> {
    lock(db, id)?.filter(|run| run.agent_pk == agent).ok_or_else(|| id.not_found())
}

pub fn triggered_by(db: &mut Db, message: MessageId) -> Result<Vec<Run>> {
    load(db, runs::table.filter(runs::message_id.eq(message)).into_boxed())
}

pub fn in_conversation(
    db: &mut Db,
    agent: AgentPk,
    conversation_pk: ConversationPk,
    statuses: &[RunStatus],
) -> Result<Vec<Run>> {
    load(
        db,
        of(agent)
            .filter(runs::status.eq_any(statuses).and(runs::conversation_pk.eq(conversation_pk))),
    )
}

pub fn exist_in(db: &mut Db, conversation_pk: ConversationPk) -> Result<bool> {
    let in_conversation = runs::table.filter(runs::conversation_pk.eq(conversation_pk));
    Ok(diesel::select(diesel::dsl::exists(in_conversation)).get_result(db)?)
}

pub fn awaiting_input(
    db: &mut Db,
    agents: &[AgentPk],
    conversation_pk: ConversationPk,
) -> Result<Vec<Run>> {
    let is_parked =
        || runs::status.eq(RunStatus::AwaitingInput).and(runs::conversation_pk.eq(conversation_pk));
    Ok(load_where_in!(db, runs::table.filter(is_parked()), runs::agent_pk, agents)?)
}

/// The agent's pending runs in the conversation, oldest first.
pub fn queued(
    db: &mut Db,
    agent: AgentPk,
    conversation_pk: ConversationPk,
    limit: i64,
) -> Result<Vec<Run>> {
    let is_queued =
        runs::status.eq(RunStatus::Pending).and(runs::conversation_pk.eq(conversation_pk));
    load(db, of(agent).filter(is_queued).order(runs::position).limit(limit))
}

/// All agents' runs in the conversation that have this status, newest first.
pub fn with_status(
    db: &mut Db,
    conversation_pk: ConversationPk,
    status: RunStatus,
    limit: i64,
) -> Result<Vec<Run>> {
    let matching =
        runs::table.filter(runs::conversation_pk.eq(conversation_pk).and(runs::status.eq(status)));
    load(db, matching.order(runs::id.desc()).limit(limit).into_boxed())
}

/// The runs that were merged into `run`, oldest first, and then `run` itself.
pub fn with_merged(db: &mut Db, run: &Run) -> Result<Vec<Run>> {
    let mut all = load(db, runs::table.filter(runs::merged_into.eq(run.id)).into_boxed())?;
    all.sort_by_key(|merged| merged.position);
    all.push(run.clone());
    Ok(all)
}

pub fn move_merged(db: &mut Db, from: RunId, to: RunId) -> Result<()> {
    diesel::update(runs::table.filter(runs::merged_into.eq(from)))
        .set(runs::merged_into.eq(to))
        .execute(db)?;
    Ok(())
}

/// The runs that handle a message: those that it triggered, or those that they were merged into.
pub fn handling(db: &mut Db, message: MessageId) -> Result<Vec<Run>> {
    let mut found = Vec::new();
    for run in triggered_by(db, message)? {
        found.push(run.merged_into.map(|id| get(db, id)).transpose()?.flatten().unwrap_or(run));
    }
    Ok(found)
}

fn running(db: &mut Db, agent: AgentPk) -> Result<Vec<Run>> {
    load(db, of(agent).filter(runs::status.eq(RunStatus::Running)))
}

pub fn deepest_running(db: &mut Db, agent: AgentPk) -> Result<Option<Run>> {
    Ok(running(db, agent)?.into_iter().max_by_key(|run| run.hops))
}

/// Returns the agent's oldest pending run in a conversation where it has no running run.
pub fn next_pending(db: &mut Db, agent: AgentPk) -> Result<Option<Run>> {
    let busy: Vec<ConversationPk> =
        running(db, agent)?.iter().map(|run| run.conversation_pk).collect();
    let free = runs::status.eq(RunStatus::Pending).and(runs::conversation_pk.ne_all(busy));
    Ok(load(db, of(agent).filter(free).order(runs::position).limit(1))?.pop())
}

pub fn last_start(db: &mut Db, agent: AgentPk) -> Result<Option<Timestamp>> {
    let latest = of(agent).filter(runs::started_at.is_not_null()).order(runs::started_at.desc());
    Ok(load(db, latest.limit(1))?.pop().and_then(|run| run.started_at))
}

pub fn count_since(db: &mut Db, agent: AgentPk, since: Timestamp) -> Result<i64> {
    Ok(of(agent).filter(runs::created_at.ge(since)).count().get_result(db)?)
}

pub fn count_descendants(db: &mut Db, origin: MessageId) -> Result<i64> {
    Ok(runs::table.filter(runs::origin_id.eq(origin)).count().get_result(db)?)
}

pub fn agents_of_chain(db: &mut Db, origin: MessageId) -> Result<Vec<AgentPk>> {
    Ok(runs::table.filter(runs::origin_id.eq(origin)).select(runs::agent_pk).load(db)?)
}

#[derive(Default)]
pub struct Filter {
    pub agent: Option<AgentPk>,
    pub status: Option<RunStatus>,
    pub conversation: Option<ConversationId>,
}

/// Lists the runs of `reader` and of the agents that it [owns](Agent::owns), newest first.
pub fn list(db: &mut Db, reader: &Agent, filter: &Filter, page: Page) -> Result<Vec<Run>> {
    let mut query = of(filter.agent.unwrap_or(reader.pk));
    if filter.agent.is_none() && reader.is_human() {
        query = query.or_filter(
            runs::agent_pk
                .eq_any(agents::table.filter(ownership::is_owned_by(reader)).select(agents::pk)),
        );
    }

    if let Some(status) = filter.status {
        query = query.filter(runs::status.eq(status));
    }
    if let Some(conversation) = filter.conversation {
        query = query.filter(runs::conversation_id.eq(conversation));
    }
    load(db, query.order(runs::id.desc()).limit(page.limit).offset(page.offset))
}

pub fn with_expired_lease(db: &mut Db, now: Timestamp, limit: i64) -> Result<Vec<RunId>> {
    Ok(runs::table.filter(runs::lease_until.le(now)).limit(limit).select(runs::id).load(db)?)
}

/// Extends leases at startup, because no worker could renew one while the server was down.
pub fn extend_leases(db: &mut Db, until: Timestamp) -> Result<()> {
    diesel::update(runs::table.filter(runs::lease_until.lt(until)))
        .set(runs::lease_until.eq(until))
        .execute(db)?;
    Ok(())
}

/// Deletes old runs, except those that are running or awaiting approval.
pub fn sweep(db: &mut Db, made_before: Timestamp) -> Result<()> {
    let is_idle = runs::status.ne_all([RunStatus::Running, RunStatus::AwaitingApproval]);
    diesel::delete(runs::table.filter(runs::created_at.lt(made_before).and(is_idle)))
        .execute(db)?;
    Ok(())
}
