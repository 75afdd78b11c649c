//! Handing runs to workers under a lease, and ending them.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use crate::{
    domain::{
        events::frame::Frame,
        identity::{
            agent::Agent,
            key::{Caller, Scope, Scopes},
        },
        messages::message::State,
        primitives::{
            ids::{LeaseId, RunId},
            time::Timestamp,
        },
        runs::{
            run::{Run, RunStatus, RunView},
            trigger::has_triggers_enabled,
        },
    },
    error::Result,
    ops::{
        messages::{deferred, drafts},
        runs::triggers,
    },
    service::{
        App,
        identity::sessions,
        messages::{
            mailbox::{self, LONGEST_WAIT},
            streams,
        },
    },
    store::{
        Db, Tx,
        conversations::{conversations, members, snapshots},
        identity::agents,
        messages::{deliveries, mailboxes, messages, unsent},
        runs::runs,
    },
};

const MESSAGES_PER_SCAN_STEP: i64 = 100;

/// With its input and output, as far as its agent may still see them.
pub fn view(db: &mut Db, run: &Run) -> Result<RunView> {
    let mut view = run.view(&agents::get(db, run.agent_pk)?.handle);
    let is_gone = conversations::get(db, run.conversation_pk)?.deleted_at.is_some();
    let Some(member) =
        members::present(db, run.conversation_pk, run.agent_pk)?.filter(|_| !is_gone)
    else {
        return Ok(view);
    };
    view.input = mailbox::seen(db, &member, run.message_id)?.map(Box::new);
    if let Some(id) = run.reply_id {
        view.output = match unsent::get(db, id)? {
            Some(record) => Some(drafts::view(db, &record)?),
            None => mailbox::seen(db, &member, id)?,
        }
        .map(Box::new);
    }
    Ok(view)
}

/// For its agent, and whoever has an owner's powers over that.
pub fn get(db: &mut Db, id: RunId, me: &Agent) -> Result<Run> {
    let run = runs::get(db, id)?.ok_or_else(|| id.not_found())?;
    if run.agent_pk == me.pk || me.owns(&agents::get(db, run.agent_pk)?) {
        Ok(run)
    } else {
        Err(id.not_found())
    }
}

/// The next run, and the time from which the cooldown lets it start.
fn next(db: &mut Db, me: &Agent) -> Result<Option<(Run, Timestamp)>> {
    let Some(run) = runs::next_pending(db, me.pk)?.filter(|_| has_triggers_enabled(me)) else {
        return Ok(None);
    };
    let cooldown = Duration::from_secs(me.proactive().limits.cooldown_seconds.into());
    let last = runs::last_start(db, me.pk)?.filter(|_| !cooldown.is_zero());
    Ok(Some((run, last.map_or(Timestamp(0), |last| last.plus(cooldown)))))
}

fn take_next(tx: &mut Tx<'_>, me: &Agent, lease: Duration) -> Result<Option<RunView>> {
    mailboxes::lock(tx.db, [me.pk])?;
    let Some((run, _)) = next(tx.db, me)?.filter(|(_, from)| *from <= tx.now) else {
        return Ok(None);
    };
    let Some(mut run) = runs::lock(tx.db, run.id)?.filter(|run| run.status == RunStatus::Pending)
    else {
        return Ok(None);
    };
    run.start(tx.now.plus(lease), tx.now);
    runs::save_and_announce(tx, &run)?;
    deliveries::confirm_ids(tx, &[(run.message_id, me.pk)])?;
    let mut claimed = view(tx.db, &run)?;
    claimed.lease_id = run.lease_id;
    Ok(Some(claimed))
}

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
            sessions::recheck(db, me.pk, credential).and_then(|me| next(db, &me))
        };
        let delay = app.read(caller, look).await?.map(|(_, from)| Timestamp::now().until(from));
        if delay.is_some_and(|delay| delay.is_zero())
            && let claimed @ Some(_) =
                app.write(caller, move |tx, me| take_next(tx, me, lease)).await?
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
    app.write(caller, move |tx, me| {
        let mut run = runs::lock_own(tx.db, id, me.pk)?;
        run.check_lease(lease_id)?;
        run.lease_until = Some(tx.now.plus(lease));
        runs::save(tx.db, &run)
    })
    .await?;
    let look = move |db: &mut Db, me: &Agent| {
        get(db, id, me).and_then(|run| run.check_lease(lease_id).map(|()| run.view(&me.handle)))
    };
    mailbox::watch(app, caller, wait.min(lease / 2), look, |_| false).await
}

/// Locks the run as a send would: its conversation first.
fn lock(tx: &mut Tx<'_>, id: RunId) -> Result<Run> {
    let conversation = runs::get(tx.db, id)?.map(|run| run.conversation_pk);
    conversations::lock_heads(tx.db, conversation)?;
    runs::lock(tx.db, id)?.ok_or_else(|| id.not_found())
}

/// Moves a run on. A reply that it was writing is interrupted, and a draft is cancelled.
fn transition(
    tx: &mut Tx<'_>,
    run: &Run,
    step: impl FnOnce(&mut Run, Timestamp),
) -> Result<RunView> {
    match run.reply_id.map(|id| unsent::get(tx.db, id)).transpose()?.flatten() {
        Some(record) if record.state == State::Streaming && !record.new_message()?.is_draft => {
            deferred::interrupt(tx, record.id, None)?
        }
        Some(record) if State::WAITING.contains(&record.state) => {
            drop(deferred::close(tx, &record, State::Canceled, None)?)
        }
        _ => {}
    }
    let mut run = lock(tx, run.id)?;
    step(&mut run, tx.now);
    runs::save_and_announce(tx, &run)?;
    let view = view(tx.db, &run)?;
    if run.status == RunStatus::Pending {
        let agent = agents::get(tx.db, run.agent_pk)?;
        runs::announce_request(tx, &run, &agent, view.clone())?;
    }
    Ok(view)
}

/// For the worker that has the run.
pub fn report(
    tx: &mut Tx<'_>,
    id: RunId,
    me: &Agent,
    lease: Option<LeaseId>,
    step: impl FnOnce(&mut Run, Timestamp),
) -> Result<RunView> {
    let run =
        Some(lock(tx, id)?).filter(|run| run.agent_pk == me.pk).ok_or_else(|| id.not_found())?;
    lease.map(|lease| run.check_lease(lease)).transpose()?;
    if run.status != RunStatus::Running {
        return Err(run.conflict("no worker has it"));
    }
    Ok(shown_to(me, transition(tx, &run, step)?))
}

/// A fully paused agent can end its runs, but its mail is held.
fn shown_to(me: &Agent, mut view: RunView) -> RunView {
    if me.is_delivery_paused() {
        (view.input, view.output) = (None, None);
    }
    view
}

/// Ending or restarting another's run is an owner's power.
fn lock_to_change(tx: &mut Tx<'_>, id: RunId, me: &Agent, scopes: Scopes) -> Result<Run> {
    if get(tx.db, id, me)?.agent_pk != me.pk {
        scopes.require(Scope::Manage, "change an agent's run as its owner")?;
    }
    lock(tx, id)
}

pub async fn cancel(app: &App, caller: &Caller, id: RunId) -> Result<RunView> {
    // Readers have seen more of its reply than has been saved.
    let live = match app.read(caller, move |db, me| get(db, id, me)).await?.reply_id {
        Some(reply) => streams::peek(app, reply).await?.map(|(text, _)| (reply, text)),
        None => None,
    };
    let scopes = caller.credential.scopes();
    app.write(caller, move |tx, me| {
        if let Some((reply, text)) = &live {
            drop(tx.attempt(|tx| deferred::save_stream(tx, *reply, text, None))?);
        }
        Ok(shown_to(me, cancel_run(tx, id, me, scopes)?))
    })
    .await
}

fn cancel_run(tx: &mut Tx<'_>, id: RunId, me: &Agent, scopes: Scopes) -> Result<RunView> {
    let run = lock_to_change(tx, id, me, scopes)?;
    if !run.status.is_open() {
        return Err(run.conflict("cannot be cancelled"));
    }
    transition(tx, &run, |run, now| {
        run.end(RunStatus::Cancelled, format!("cancelled by {}", me.handle), now)
    })
}

pub fn retry(tx: &mut Tx<'_>, id: RunId, me: &Agent, scopes: Scopes) -> Result<RunView> {
    let run = lock_to_change(tx, id, me, scopes)?;
    me.check_may_retry(&run)?;
    match run.status {
        RunStatus::Failed | RunStatus::Cancelled => {
            members::membership(tx.db, run.conversation_id, run.agent_pk)?
        }
        _ => return Err(run.conflict("only one that failed or was cancelled can be retried")),
    };
    transition(tx, &run, |run, now| {
        run.move_to(RunStatus::Pending, now);
        (run.attempts, run.reply_id) = (0, None);
    })
}

/// Takes the run back from a worker that has not renewed its lease.
pub fn lapse(tx: &mut Tx<'_>, id: RunId) -> Result<()> {
    let run = lock(tx, id)?;
    if run.lease_until.is_some_and(|until| until <= tx.now) {
        transition(tx, &run, Run::lapse)?;
    }
    Ok(())
}

/// Makes the runs that pending mail would have made, had the agent's triggers been on when it came.
pub async fn scan(app: &App, caller: &Caller) -> Result<(usize, usize)> {
    let (mut after, mut scanned, mut runs_created) = (0, 0, 0);
    let through = app.read(caller, |db, me| mailboxes::get(db, me.pk)).await?.last_position;
    loop {
        let step = app.write(caller, move |tx, me| {
            mailboxes::lock(tx.db, [me.pk])?;
            let (pending, mut made) =
                (deliveries::pending(tx.db, me.pk, after, through, MESSAGES_PER_SCAN_STEP)?, 0);
            for message in messages::get_many(
                tx.db,
                &pending.iter().map(|it| it.message_pk).collect::<Vec<_>>(),
            )? {
                let sent = snapshots::load_sent(tx.db, message)?;
                made +=
                    triggers::create_runs_for(tx, &sent, |delivery| delivery.agent_pk == me.pk)?;
            }
            if pending.is_empty() {
                tx.emit(Frame::ScanComplete { scanned, runs_created }.to(vec![me.pk]));
            }
            Ok(pending.last().map(|last| (last.position, pending.len(), made)))
        });
        let Some((position, count, made)) = step.await? else { return Ok((scanned, runs_created)) };
        (after, scanned, runs_created) = (position, scanned + count, runs_created + made);
    }
}
