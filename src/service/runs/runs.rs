//! Handing runs to workers under a lease, and ending them.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use crate::{
    domain::{
        identity::{agent::Agent, key::Caller},
        primitives::{
            ids::{LeaseId, RunId},
            time::Timestamp,
        },
        runs::run::RunView,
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
        messages::{
            mailbox::{self, LONGEST_WAIT},
            streams,
        },
    },
    store::{Db, messages::mailboxes},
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
        let look = move |db: &mut Db, me: &Agent| {
            authentication::recheck(db, me.pk, credential).and_then(|me| leases::next(db, &me))
        };
        let delay = app.read(caller, look).await?.map(|(_, from)| Timestamp::now().until(from));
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

/// Renews the lease, then waits as long as `wait` for it to end some other way.
pub async fn heartbeat(
    app: &App,
    caller: &Caller,
    id: RunId,
    lease_id: LeaseId,
    lease: Duration,
    wait: Duration,
) -> Result<RunView> {
    app.write(caller, move |tx, me| leases::renew(tx, id, me, lease_id, lease)).await?;
    let look = move |db: &mut Db, me: &Agent| {
        run_views::find(db, id, me)
            .and_then(|run| run.check_lease(lease_id).map(|()| run.view(&me.handle)))
    };
    mailbox::watch(app, caller, wait.min(lease / 2), look, |_| false).await
}

pub async fn cancel(app: &App, caller: &Caller, id: RunId) -> Result<RunView> {
    // Readers have seen more of its reply than has been saved.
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

/// Makes the runs that pending mail would have made, had the agent's triggers been on when it came.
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
