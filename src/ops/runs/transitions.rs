//! Ending, cancelling and retrying a run.

use crate::{
    domain::{
        identity::{
            agent::Agent,
            key::{Scope, Scopes},
        },
        messages::message::State,
        primitives::{
            ids::{LeaseId, RunId},
            time::Timestamp,
        },
        runs::run::{Run, RunStatus, RunView},
    },
    error::Result,
    ops::{
        conversations::access,
        messages::{deferred, streaming},
        runs::{failures, run_views, updates},
    },
    store::{
        Tx,
        conversations::conversations,
        identity::agents,
        messages::unsent,
        runs::{runs, waits},
    },
};

/// Locks the run's conversation and then the run, in the same order as a send.
fn lock(tx: &mut Tx<'_>, id: RunId) -> Result<Run> {
    let conversation = runs::get(tx.db, id)?.map(|run| run.conversation_pk);
    conversations::lock_heads(tx.db, conversation)?;
    runs::lock(tx.db, id)?.ok_or_else(|| id.not_found())
}

/// Applies `step` to the run. If its reply is still unsent, a stream is first interrupted, and a
/// draft or a scheduled message is cancelled.
fn transition(
    tx: &mut Tx<'_>,
    run: &Run,
    step: impl FnOnce(&mut Run, Timestamp),
) -> Result<RunView> {
    match run.reply_id.map(|id| unsent::get(tx.db, id)).transpose()?.flatten() {
        Some(record) if record.state == State::Streaming && !record.new_message()?.is_draft => {
            streaming::interrupt(tx, record.id, None)?
        }
        Some(record) if State::WAITING.contains(&record.state) => {
            drop(deferred::close(tx, &record, State::Canceled, None)?)
        }
        _ => {}
    }
    let mut run = lock(tx, run.id)?;
    step(&mut run, tx.now);
    updates::save_and_announce(tx, &run)?;
    let view = run_views::view(tx.db, &run)?;
    if run.status == RunStatus::Pending {
        let agent = agents::get(tx.db, run.agent_pk)?;
        updates::announce_request(tx, &run, &agent, view.clone())?;
    }
    if run.status == RunStatus::Failed {
        failures::notify_askers(tx, &run)?;
    }
    Ok(view)
}

/// Applies a status change reported by the worker that has claimed the run.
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
    Ok(run_views::shown_to(me, transition(tx, &run, step)?))
}

/// Locks a run to cancel or retry it. An owner needs the `manage` scope to change its agent's run.
fn lock_to_change(tx: &mut Tx<'_>, id: RunId, me: &Agent, scopes: Scopes) -> Result<Run> {
    if run_views::find(tx.db, id, me)?.agent_pk != me.pk {
        scopes.require(Scope::Manage, "change an agent's run as its owner")?;
    }
    lock(tx, id)
}

/// With `with_queued`, also cancels the agent's pending runs in that conversation and ends its waits.
pub fn cancel(
    tx: &mut Tx<'_>,
    id: RunId,
    me: &Agent,
    scopes: Scopes,
    with_queued: bool,
) -> Result<RunView> {
    let run = lock_to_change(tx, id, me, scopes)?;
    if !run.status.is_open() {
        return Err(run.conflict("cannot be cancelled"));
    }
    let cancel = |run: &mut Run, now| {
        run.end(RunStatus::Cancelled, format!("cancelled by {}", me.handle), now)
    };
    let view = transition(tx, &run, cancel)?;
    if with_queued {
        for mut queued in runs::queued(tx.db, run.agent_pk, run.conversation_pk, i64::MAX)? {
            cancel(&mut queued, tx.now);
            updates::save_and_tell_owner(tx, &queued)?;
        }
        waits::delete_involving(tx.db, run.conversation_pk, run.agent_pk)?;
    }
    Ok(view)
}

pub fn retry(tx: &mut Tx<'_>, id: RunId, me: &Agent, scopes: Scopes) -> Result<RunView> {
    let run = lock_to_change(tx, id, me, scopes)?;
    me.check_may_retry(&run)?;
    match run.status {
        RunStatus::Failed | RunStatus::Cancelled => {
            access::membership(tx.db, run.conversation_id, run.agent_pk)?
        }
        _ => return Err(run.conflict("only one that failed or was cancelled can be retried")),
    };
    transition(tx, &run, Run::restart)
}

/// Takes the run back from a worker that has not renewed its lease.
pub fn expire_lease(tx: &mut Tx<'_>, id: RunId) -> Result<()> {
    let run = lock(tx, id)?;
    if run.lease_until.is_some_and(|until| until <= tx.now) {
        transition(tx, &run, Run::expire_lease)?;
    }
    Ok(())
}
