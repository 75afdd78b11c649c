//! Claiming runs under a lease, and listing, finishing, cancelling and retrying them.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep_until};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{
            ids::{LeaseId, RunId},
            text,
            time::Timestamp,
        },
        runs::run::{RunOutcome, RunStatus, RunView},
    },
    error::Result,
    ops::{
        identity::authentication,
        messages::streaming,
        runs::{
            leases, run_views,
            scanning::{self, ScanProgress},
            transitions,
        },
    },
    service::{
        app::App,
        identity::addresses,
        messages::{
            mailbox::{self, LONGEST_WAIT},
            streams,
        },
        params::{OnBehalf, Paging},
    },
    store::{
        Db,
        messages::mailboxes,
        runs::runs::{self, Filter},
    },
};

pub async fn claim(
    app: &App,
    caller: &Caller,
    lease: Duration,
    wait: Duration,
) -> Result<Option<RunView>> {
    let (deadline, credential) = (Instant::now() + wait.min(LONGEST_WAIT), caller.credential);
    let mut link = app.attach(caller.agent.pk).await?;
    loop {
        let query = move |db: &mut Db, me: &Agent| {
            authentication::recheck(db, me.pk, credential).and_then(|me| leases::next(db, &me))
        };
        let delay = app.read(caller, query).await?.map(|(_, from)| Timestamp::now().until(from));
        if delay.is_some_and(|delay| delay.is_zero())
            && let claimed @ Some(_) =
                app.write(caller, move |tx, me| leases::take_next(tx, me, lease)).await?
        {
            return Ok(claimed);
        }
        if Instant::now() >= deadline {
            return Ok(None);
        }
        tokio::select! {
            Ok(()) = link.wakeup.changed() => {}
            () = sleep_until(delay.map_or(deadline, |delay| deadline.min(Instant::now() + delay))) => {}
            () = app.stopping.cancelled() => return Ok(None),
        }
    }
}

/// Renews the lease, then long-polls for up to `wait`, but at most half the lease. Fails as soon as
/// the lease is lost.
pub async fn heartbeat(
    app: &App,
    caller: &Caller,
    id: RunId,
    lease_id: LeaseId,
    lease: Duration,
    wait: Duration,
) -> Result<RunView> {
    app.write(caller, move |tx, me| leases::renew(tx, id, me, lease_id, lease)).await?;
    let query = move |db: &mut Db, me: &Agent| {
        run_views::find(db, id, me)
            .and_then(|run| run.check_lease(lease_id).map(|()| run.view(&me.handle)))
    };
    mailbox::watch(app, caller, wait.min(lease / 2), query, |_| false).await
}

pub async fn cancel(app: &App, caller: &Caller, id: RunId) -> Result<RunView> {
    // Readers have seen more of the streamed reply than is saved, so save its current text first.
    let live = match app.read(caller, move |db, me| run_views::find(db, id, me)).await?.reply_id {
        Some(reply) => streams::peek(app, reply).await?.map(|(text, _)| (reply, text)),
        None => None,
    };
    let scopes = caller.credential.scopes();
    app.write(caller, move |tx, me| {
        if let Some((reply, text)) = &live {
            drop(tx.attempt(|tx| streaming::save(tx, *reply, text, None))?);
        }
        Ok(run_views::shown_to(me, transitions::cancel(tx, id, me, scopes)?))
    })
    .await
}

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

#[derive(Deserialize, ToSchema)]
pub struct RunReport {
    /// If given, the report is rejected unless this lease is still valid.
    lease_id: Option<String>,
    /// The error message, for `fail`.
    error: Option<String>,
}

pub async fn report(
    app: &App,
    caller: &Caller,
    id: &str,
    report: RunReport,
    outcome: RunOutcome,
) -> Result<RunView> {
    let (id, lease, error) = (
        id.parse()?,
        report.lease_id.map(|id| id.parse()).transpose()?,
        text::multiline("error", report.error.as_deref(), 4000)?,
    );
    app.write(caller, move |tx, me| {
        transitions::report(tx, id, me, lease, |run, now| {
            run.finish_attempt(outcome, error.as_deref(), now)
        })
    })
    .await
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
        run_views::find(db, id, me).and_then(|run| run_views::view(db, &run))
    })
    .await
}

pub async fn retry(app: &App, caller: &Caller, id: RunId) -> Result<RunView> {
    let scopes = caller.credential.scopes();
    app.write_rate_limited(caller, move |tx, me| transitions::retry(tx, id, me, scopes)).await
}
