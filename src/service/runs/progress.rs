//! What the members of a conversation see of the runs in it.

use std::time::Duration;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{
            ids::{ConversationId, MessageId, RunId},
            time::Timestamp,
        },
        runs::{
            run::{Run, RunStatus},
            step::Step,
        },
    },
    error::Result,
    ops::conversations::access,
    service::app::App,
    store::{
        contacts::blocks,
        conversations::members,
        db::backend::Db,
        identity::agents,
        runs::{runs, steps},
    },
};

const MAX_OPEN_LISTED: i64 = 200;
const MAX_FAILED_LISTED: i64 = 20;
const FAILURES_SHOWN_FOR: Duration = Duration::from_hours(24);

#[derive(Serialize, ToSchema)]
pub struct RunProgress {
    id: RunId,
    agent: String,
    /// `pending`, `running` or `failed`.
    status: RunStatus,
    /// The message that triggered it.
    message_id: MessageId,
    /// Whether the caller is the agent or its owner, and so can cancel or retry it.
    is_yours: bool,
    /// Whether the caller may see `step`, `error` and `GET /v1/runs/{id}/steps`.
    has_details: bool,
    /// The title of the step that it is on.
    step: Option<String>,
    /// The first line of its error.
    error: Option<String>,
    created_at: Timestamp,
    started_at: Option<Timestamp>,
    finished_at: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
pub struct ConversationRuns {
    runs: Vec<RunProgress>,
}

#[derive(Serialize, ToSchema)]
pub struct RunSteps {
    steps: Vec<Step>,
}

fn describe(db: &mut Db, run: &Run, agent: &Agent, me: &Agent) -> Result<RunProgress> {
    let has_details = me.sees_run_details_of(agent);
    let shows_step = has_details && run.status == RunStatus::Running;
    Ok(RunProgress {
        id: run.id,
        agent: agent.handle.clone(),
        status: run.status,
        message_id: run.message_id,
        is_yours: me.is_or_owns(agent),
        has_details,
        step: if shows_step { steps::current_title(db, run.id)? } else { None },
        error: run.error_summary().filter(|_| has_details),
        created_at: run.created_at,
        started_at: run.started_at,
        finished_at: run.finished_at,
    })
}

pub async fn list(app: &App, caller: &Caller, id: ConversationId) -> Result<ConversationRuns> {
    app.read(caller, move |db, me| {
        let member = access::readable_membership_even_if_empty(db, id, me)?.member;
        let conversation = member.conversation_pk;
        let since = Timestamp::now().minus(FAILURES_SHOWN_FOR).max(member.joined_at);
        let mut found = runs::with_status(db, conversation, RunStatus::Failed, MAX_FAILED_LISTED)?;
        found.retain(|run| run.finished_at >= Some(since));
        for status in [RunStatus::Running, RunStatus::Pending] {
            found.append(&mut runs::with_status(db, conversation, status, MAX_OPEN_LISTED)?);
        }
        let blocked = blocks::involving(db, me.pk)?;
        found.retain(|run| blocked.allows(run.agent_pk));
        found.sort_by_key(|run| run.id);
        let agents = agents::get_many(db, found.iter().map(|run| run.agent_pk))?;
        let runs = found.iter().map(|run| describe(db, run, &agents[&run.agent_pk], me));
        Ok(ConversationRuns { runs: runs.collect::<Result<_>>()? })
    })
    .await
}

pub async fn list_steps(app: &App, caller: &Caller, id: RunId) -> Result<RunSteps> {
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let run = runs::get(db, id)?.ok_or_else(|| id.not_found())?;
        let agent = agents::get(db, run.agent_pk)?;
        let is_member = members::present(db, run.conversation_pk, me.pk)?
            .is_some_and(|member| run.finished_at.is_none_or(|end| end >= member.joined_at));
        let is_shared =
            is_member && me.sees_run_details_of(&agent) && !blocks::between(db, me.pk, agent.pk)?;
        if me.is_or_owns(&agent) || is_shared {
            Ok(RunSteps { steps: steps::list(db, id)? })
        } else {
            Err(id.not_found())
        }
    })
    .await
}
