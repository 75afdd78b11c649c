//! Listing, starting, cancelling and retrying runs.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::key::Caller,
        primitives::ids::RunId,
        runs::{
            run::{self, RunStatus, RunView},
            trigger::TriggerKind,
        },
    },
    error::Result,
    ops::{
        messages::streaming,
        runs::{
            run_views,
            scanning::{self, ScanProgress},
            starting::{self, Instruction},
            transitions,
        },
    },
    service::{
        app::App,
        identity::addresses,
        messages::streams,
        params::{OnBehalf, Paging},
    },
    store::{
        messages::mailboxes,
        runs::{
            runs::{self, Filter},
            steps,
        },
    },
};

/// Creates the runs that pending messages would have triggered had the agent's triggers been
/// enabled. Returns the number of messages scanned and of runs created.
pub async fn scan(app: &App, caller: &Caller) -> Result<(usize, usize)> {
    let through = app.read(caller, |db, me| mailboxes::get(db, me.pk)).await?.last_position;
    let mut progress = ScanProgress::default();
    while let Some(next) =
        app.write(caller, move |tx, me| scanning::step(tx, me, progress, through)).await?
    {
        progress = next;
    }
    Ok((progress.scanned, progress.runs_created))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct RunsQuery {
    status: Option<RunStatus>,
    conversation_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Runs {
    runs: Vec<RunView>,
}

pub async fn list(
    app: &App,
    caller: &Caller,
    query: RunsQuery,
    paging: Paging,
    on_behalf: OnBehalf,
) -> Result<Runs> {
    let subject = addresses::subject(app, caller, on_behalf.agent.as_deref()).await?;
    let conversation = query.conversation_id.map(|id| id.parse()).transpose()?;
    let (filter, page) = (
        Filter { agent: on_behalf.agent.map(|_| subject.pk), status: query.status, conversation },
        paging.page(100, 500)?,
    );
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let runs = runs::list(db, me, &filter, page)?
            .iter()
            .map(|run| run_views::view(db, run))
            .collect::<Result<_>>()?;
        Ok(Runs { runs })
    })
    .await
}

pub async fn get(app: &App, caller: &Caller, id: RunId) -> Result<RunView> {
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let run = run_views::find(db, id, me)?;
        let mut view = run_views::view_with_inputs(db, &run)?;
        view.steps = Some(steps::list(db, id)?);
        Ok(view)
    })
    .await
}

pub async fn retry(app: &App, caller: &Caller, id: RunId) -> Result<RunView> {
    let scopes = caller.credential.scopes();
    app.write_rate_limited(caller, move |tx, me| transitions::retry(tx, id, me, scopes)).await
}

/// Saves all the text of the run's open stream, which the run's end is about to interrupt. Readers
/// have seen more of it than was last saved.
pub async fn save_streamed_text(app: &App, caller: &Caller, id: RunId) -> Result<()> {
    let run = app.read(caller, move |db, me| run_views::find(db, id, me)).await?;
    let Some(reply) = run.reply_id else { return Ok(()) };
    let Some((text, _)) = streams::peek(app, reply).await? else { return Ok(()) };
    app.write(caller, move |tx, _| {
        tx.attempt(|tx| streaming::save(tx, reply, &text, None)).map(drop)
    })
    .await
}

#[derive(Deserialize, ToSchema)]
pub struct CancelRun {
    /// Also cancel the agent's pending runs in the same conversation.
    queued: Option<bool>,
}

pub async fn cancel(app: &App, caller: &Caller, id: RunId, request: CancelRun) -> Result<RunView> {
    save_streamed_text(app, caller, id).await?;
    let (scopes, with_queued) = (caller.credential.scopes(), request.queued == Some(true));
    app.write(caller, move |tx, me| {
        Ok(run_views::shown_to(me, transitions::cancel(tx, id, me, scopes, with_queued)?))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
pub struct NewRun {
    /// The address of one of the caller's agents.
    agent: String,
    /// Sent as the run's input. Up to 10,000 characters.
    text: String,
    /// By default, the agent's direct conversation with its owner.
    conversation_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct StartedRun {
    pub run: RunView,
}

pub async fn start(app: &App, caller: &Caller, new: NewRun) -> Result<StartedRun> {
    let text = run::check_instruction(&new.text)?;
    let conversation_id = new.conversation_id.map(|id| id.parse()).transpose()?;
    let agent = addresses::resolve(app, caller, &new.agent).await?;
    starting::check_is_agent("agent", &agent)?;
    app.owners_over_quota.check(&caller.agent, app.store.settings.quota)?;
    app.write_rate_limited(caller, move |tx, me| {
        me.check_may_start_run_of(&agent)?;
        let instruction = Instruction { author: me, agent: &agent, text: &text, conversation_id };
        let run = starting::start(tx, &instruction, TriggerKind::Manual)?;
        Ok(StartedRun { run: run_views::view(tx.db, &run)? })
    })
    .await
}
