//! What a worker calls: claiming a run, renewing its lease, and reporting on it.

use std::time::Duration;

use serde::Deserialize;
use tokio::time::{Instant, sleep_until};
use utoipa::ToSchema;

use crate::{
    actors::presence::WorkerGuard,
    domain::{
        identity::{address::Address, agent::Agent, key::Caller},
        primitives::{
            ids::{AgentPk, RunId},
            json::RawJson,
            text,
            time::Timestamp,
        },
        runs::{
            run::{RunOutcome, RunView},
            step::{Step, StepReport},
        },
    },
    error::{Error, Result},
    ops::{
        identity::authentication,
        runs::{
            leases::{self, ClaimTerms},
            run_views, step_reports, transitions,
        },
    },
    service::{
        app::App,
        identity::addresses,
        messages::mailbox::{self, LONGEST_WAIT},
        runs::runs,
    },
    store::{db::backend::Db, identity::agent_cache::Freshness},
};

const MAX_ALLOWED_SENDERS: usize = 100;
const MAX_OUTPUT_BYTES: usize = 64 * 1024;

#[derive(Deserialize, ToSchema)]
pub struct Lease {
    /// From the claim. Required for a heartbeat.
    lease_id: Option<String>,
    /// 1 to 3,600; 30 by default.
    lease_seconds: Option<u32>,
    /// How long to long-poll: 50,000 at most.
    wait_ms: Option<u64>,
    /// Show the agent as online during this long poll, and for two seconds after it.
    online: Option<bool>,
    /// For a claim: take the conversation's pending runs as one, up to 50 messages.
    merge: Option<bool>,
    /// For a claim: take work only from the agent's household, its customers and these addresses
    /// (up to 100). Other runs are cancelled, and their senders get a `run_refused` notice.
    allow: Option<Vec<String>>,
}

impl Lease {
    fn duration(&self) -> Result<Duration> {
        match self.lease_seconds.unwrap_or(30) {
            seconds @ 1..=3600 => Ok(Duration::from_secs(seconds.into())),
            _ => Err(Error::invalid("lease_seconds", "must be from 1 to 3600")),
        }
    }

    fn wait(&self) -> Duration {
        Duration::from_millis(self.wait_ms.unwrap_or(0)).min(LONGEST_WAIT)
    }

    fn show_online<'a>(&self, app: &'a App, caller: &Caller) -> Option<WorkerGuard<'a>> {
        (self.online == Some(true)).then(|| app.presence.add_worker(caller.agent.pk))
    }
}

/// An address that names nobody is skipped, so that deleting someone does not stop a worker.
async fn resolve_allowed(app: &App, caller: &Caller, allow: &[String]) -> Result<Vec<AgentPk>> {
    if allow.len() > MAX_ALLOWED_SENDERS {
        return Err(Error::invalid(
            "allow",
            format!("can have at most {MAX_ALLOWED_SENDERS} items"),
        ));
    }
    let mut allowed = Vec::new();
    for text in allow {
        let found =
            addresses::by_handle(app, caller, &Address::new(text), Freshness::Recent).await?;
        allowed.extend(found.map(|agent| agent.pk));
    }
    Ok(allowed)
}

pub async fn claim(app: &App, caller: &Caller, lease: Lease) -> Result<Option<RunView>> {
    let mut terms =
        ClaimTerms { lease: lease.duration()?, merges: lease.merge == Some(true), allowed: None };
    if let Some(allow) = &lease.allow {
        terms.allowed = Some(resolve_allowed(app, caller, allow).await?);
    }
    let _online = lease.show_online(app, caller);
    let (deadline, credential) = (Instant::now() + lease.wait(), caller.credential);
    let mut link = app.attach(caller.agent.pk).await?;
    loop {
        let find_next = move |db: &mut Db, me: &Agent| {
            authentication::recheck(db, me.pk, credential).and_then(|me| leases::next(db, &me))
        };
        let delay =
            app.read(caller, find_next).await?.map(|(_, from)| Timestamp::now().until(from));
        if delay.is_some_and(|delay| delay.is_zero()) {
            let terms = terms.clone();
            match app.write(caller, move |tx, me| leases::take_next(tx, me, &terms)).await? {
                Some(run) => return Ok(Some(run)),
                // It was refused or another worker took it, and there may be more.
                None => continue,
            }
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

/// Renews the lease, then long-polls for its end, for half the lease at most.
pub async fn heartbeat(app: &App, caller: &Caller, id: &str, lease: Lease) -> Result<RunView> {
    let lease_id = lease
        .lease_id
        .as_ref()
        .ok_or_else(|| Error::invalid("lease_id", "is required"))?
        .parse()?;
    let (duration, id) = (lease.duration()?, id.parse()?);
    let _online = lease.show_online(app, caller);
    app.write(caller, move |tx, me| leases::renew(tx, id, me, lease_id, duration)).await?;
    let check = move |db: &mut Db, me: &Agent| {
        run_views::find(db, id, me)
            .and_then(|run| run.check_lease(lease_id).map(|()| run.view(&me.handle)))
    };
    mailbox::watch(app, caller, lease.wait().min(duration / 2), check, |_| false).await
}

pub async fn report_step(
    app: &App,
    caller: &Caller,
    id: RunId,
    report: StepReport,
) -> Result<Step> {
    app.write(caller, move |tx, me| step_reports::record(tx, me, id, &report)).await
}

#[derive(Deserialize, ToSchema)]
pub struct RunReport {
    /// If given, the report is refused unless the lease is still valid.
    lease_id: Option<String>,
    /// For `fail`, up to 4,000 characters. Notices show its first line.
    error: Option<String>,
    /// For `complete`: JSON of up to 64 KiB, which is kept as the run's `output`.
    #[schema(value_type = Option<Object>)]
    output: Option<RawJson>,
}

pub async fn report(
    app: &App,
    caller: &Caller,
    id: &str,
    report: RunReport,
    outcome: RunOutcome,
) -> Result<RunView> {
    let (id, lease) = (id.parse()?, report.lease_id.map(|id| id.parse()).transpose()?);
    let error = text::multiline("error", report.error.as_deref(), 4000)?;
    let output = report.output.filter(|_| matches!(outcome, RunOutcome::Completed));
    if output.as_ref().is_some_and(|output| output.as_ref().len() > MAX_OUTPUT_BYTES) {
        return Err(Error::invalid("output", format!("must be at most {MAX_OUTPUT_BYTES} bytes")));
    }
    runs::save_streamed_text(app, caller, id).await?;
    app.write(caller, move |tx, me| {
        transitions::report(tx, id, me, lease, |run, now| {
            run.finish_attempt(outcome, error.as_deref(), now);
            run.output.clone_from(&output);
        })
    })
    .await
}
