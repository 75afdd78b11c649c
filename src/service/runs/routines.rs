//! Adding, listing, changing and deleting routines.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        primitives::{
            ids::{ConversationId, RoutineId, RunId},
            list::Page,
            time::Timestamp,
        },
        runs::routine::{Routine, RoutineChanges},
    },
    error::Result,
    ops::runs::{routine_changes, run_views},
    service::{
        app::App,
        identity::addresses,
        params::{OnBehalf, Paging},
        runs::runs::StartedRun,
    },
    store::{db::backend::Db, identity::agents, runs::routines},
};

#[derive(Serialize, ToSchema)]
#[schema(as = Routine)]
pub struct RoutineView {
    id: RoutineId,
    agent: String,
    /// Whoever wrote its text.
    author: String,
    cron: String,
    timezone: String,
    text: String,
    /// Null for the agent's direct conversation with its owner.
    conversation_id: Option<ConversationId>,
    paused: bool,
    /// Null while it is paused.
    next_at: Option<Timestamp>,
    last_at: Option<Timestamp>,
    last_run_id: Option<RunId>,
    /// Why it started no run the last time that it was due.
    last_error: Option<String>,
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
pub struct OneRoutine {
    routine: RoutineView,
}

#[derive(Serialize, ToSchema)]
pub struct Routines {
    routines: Vec<RoutineView>,
    #[serde(flatten)]
    page: Page,
}

#[derive(Deserialize, ToSchema)]
pub struct NewRoutine {
    /// The address of one of the caller's agents, or `me`.
    agent: String,
    /// Five cron fields, or six with seconds first.
    cron: String,
    /// An IANA time zone. `UTC` by default.
    timezone: Option<String>,
    /// Sent as the input of each run. Up to 10,000 characters.
    text: String,
    /// By default, the agent's direct conversation with its owner.
    conversation_id: Option<String>,
    paused: Option<bool>,
}

fn view(db: &mut Db, routine: Routine) -> Result<RoutineView> {
    Ok(RoutineView {
        id: routine.id,
        agent: agents::get(db, routine.agent_pk)?.handle,
        author: agents::get(db, routine.author_pk)?.handle,
        cron: routine.cron,
        timezone: routine.timezone,
        text: routine.text,
        conversation_id: routine.conversation_id,
        paused: routine.next_at.is_none(),
        next_at: routine.next_at,
        last_at: routine.last_at,
        last_run_id: routine.last_run_id,
        last_error: routine.last_error,
        created_at: routine.created_at,
    })
}

fn view_one(db: &mut Db, routine: Routine) -> Result<OneRoutine> {
    Ok(OneRoutine { routine: view(db, routine)? })
}

pub async fn create(app: &App, caller: &Caller, new: NewRoutine) -> Result<OneRoutine> {
    let agent = addresses::resolve_or_me(app, caller, &new.agent).await?;
    let fields = RoutineChanges {
        cron: Some(new.cron),
        timezone: new.timezone,
        text: Some(new.text),
        conversation_id: Some(new.conversation_id),
        paused: new.paused,
    };
    app.write(caller, move |tx, me| {
        let routine = routine_changes::create(tx, me, &agent, &fields)?;
        view_one(tx.db, routine)
    })
    .await
}

pub async fn list(
    app: &App,
    caller: &Caller,
    paging: Paging,
    on_behalf: OnBehalf,
) -> Result<Routines> {
    let subject = addresses::subject(app, caller, on_behalf.agent.as_deref()).await?;
    let (agent, page) = (on_behalf.agent.map(|_| subject.pk), paging.page(100, 500)?);
    app.read(caller, move |db, me| {
        let listed = routines::list(db, me, agent, page)?.into_iter();
        Ok(Routines {
            routines: listed.map(|routine| view(db, routine)).collect::<Result<_>>()?,
            page,
        })
    })
    .await
}

pub async fn get(app: &App, caller: &Caller, id: RoutineId) -> Result<OneRoutine> {
    app.read(caller, move |db, me| {
        routine_changes::find(db, id, me).and_then(|(routine, _)| view_one(db, routine))
    })
    .await
}

pub async fn update(
    app: &App,
    caller: &Caller,
    id: RoutineId,
    changes: RoutineChanges,
) -> Result<OneRoutine> {
    app.write(caller, move |tx, me| {
        let routine = routine_changes::update(tx, id, me, &changes)?;
        view_one(tx.db, routine)
    })
    .await
}

pub async fn delete(app: &App, caller: &Caller, id: RoutineId) -> Result<()> {
    app.write(caller, move |tx, me| routine_changes::delete(tx, id, me)).await
}

pub async fn run_now(app: &App, caller: &Caller, id: RoutineId) -> Result<StartedRun> {
    app.write_rate_limited(caller, move |tx, me| {
        let run = routine_changes::run_now(tx, id, me)?;
        Ok(StartedRun { run: run_views::view(tx.db, &run)? })
    })
    .await
}
