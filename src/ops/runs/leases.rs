//! Handing runs to workers under a lease.

use std::time::Duration;

use crate::{
    domain::{
        identity::agent::Agent,
        messages::{details::TriggerType, notice::Notice, outgoing::Target},
        primitives::{
            ids::{AgentPk, ConversationPk, LeaseId, RunId},
            time::Timestamp,
        },
        runs::{
            run::{Run, RunStatus, RunView},
            trigger::{TriggerKind, has_triggers_enabled},
        },
    },
    error::Result,
    ops::{
        messages::{delivery, notices},
        runs::{run_views, turn_taking, updates},
    },
    store::{
        Db, Tx,
        identity::agents,
        messages::{mailboxes, messages},
        runs::{runs, steps, waits},
    },
};

const MAX_MERGED_MESSAGES: u8 = 50;

#[derive(Clone)]
pub struct ClaimTerms {
    pub lease: Duration,
    pub merges: bool,
    /// Who may start work, besides the agent's household and customers. `None` allows anyone.
    pub allowed: Option<Vec<AgentPk>>,
}

/// Returns the next pending run, and the earliest time at which the cooldown lets it start.
pub fn next(db: &mut Db, me: &Agent) -> Result<Option<(Run, Timestamp)>> {
    let Some(run) = runs::next_pending(db, me.pk)?.filter(|_| has_triggers_enabled(me)) else {
        return Ok(None);
    };
    let cooldown = Duration::from_secs(me.proactive().limits.cooldown_seconds.into());
    let last = runs::last_start(db, me.pk)?.filter(|_| !cooldown.is_zero());
    Ok(Some((run, last.map_or(Timestamp(0), |last| last.plus(cooldown)))))
}

/// Returns `None` if nothing is ready, or if all that it looked at was refused.
pub fn take_next(tx: &mut Tx<'_>, me: &Agent, terms: &ClaimTerms) -> Result<Option<RunView>> {
    mailboxes::lock(tx.db, [me.pk])?;
    let Some((oldest, _)) = next(tx.db, me)?.filter(|(_, from)| *from <= tx.now) else {
        return Ok(None);
    };
    let mut taken = take_queued(tx, me, oldest.conversation_pk, terms)?;
    let Some(mut run) = taken.pop() else { return Ok(None) };
    for earlier in &mut taken {
        run.absorb(earlier, tx.now);
        runs::move_merged(tx.db, earlier.id, run.id)?;
        updates::save_and_tell_owner(tx, earlier)?;
    }
    if run.started_at.is_some() {
        steps::delete_all(tx.db, run.id)?;
    }
    run.start(tx.now.plus(terms.lease), tx.now);
    updates::save_and_announce(tx, &run)?;
    let inputs: Vec<_> = taken.iter().chain([&run]).map(|it| (it.message_id, me.pk)).collect();
    delivery::confirm_ids(tx, &inputs)?;
    let mut claimed = run_views::view_with_inputs(tx.db, &run)?;
    claimed.lease_id = run.lease_id;
    claimed.waiting_for = Some(turn_taking::pending_answerers(tx.db, &run)?);
    Ok(Some(claimed))
}

/// Locks the runs that the claim takes, oldest first, and cancels those that it does not allow.
fn take_queued(
    tx: &mut Tx<'_>,
    me: &Agent,
    conversation: ConversationPk,
    terms: &ClaimTerms,
) -> Result<Vec<Run>> {
    let (mut taken, mut inputs) = (Vec::new(), 0);
    let limit = if terms.merges { MAX_MERGED_MESSAGES.into() } else { 1 };
    for queued in runs::queued(tx.db, me.pk, conversation, limit)? {
        let locked = runs::lock(tx.db, queued.id)?;
        let Some(run) = locked.filter(|run| run.status == RunStatus::Pending) else { continue };
        if let Some(sender) = refused_sender(tx.db, &run, me, terms)? {
            refuse(tx, run, me, &sender)?;
            continue;
        }
        // A run that was released or retried may already have several messages.
        inputs += if run.started_at.is_some() { runs::with_merged(tx.db, &run)?.len() } else { 1 };
        if inputs > usize::from(MAX_MERGED_MESSAGES) && !taken.is_empty() {
            break;
        }
        taken.push(run);
    }
    Ok(taken)
}

/// Only chat requests are checked. An answer is one that the agent asked for, and only its household
/// can start the other kinds of run.
fn refused_sender(db: &mut Db, run: &Run, me: &Agent, terms: &ClaimTerms) -> Result<Option<Agent>> {
    let is_request =
        run.cause.trigger_type() == TriggerType::Chat && run.cause != TriggerKind::Answer;
    let Some(allowed) = terms.allowed.as_ref().filter(|_| is_request) else { return Ok(None) };
    let Some(input) = messages::locate(db, run.message_id)? else { return Ok(None) };
    Ok(Some(agents::get(db, input.sender_pk)?)
        .filter(|sender| !sender.may_start_work_of(me, allowed)))
}

fn refuse(tx: &mut Tx<'_>, mut run: Run, me: &Agent, sender: &Agent) -> Result<()> {
    run.refuse(&sender.handle, tx.now);
    updates::save_and_announce(tx, &run)?;
    waits::delete(tx.db, run.conversation_pk, me.pk, &[sender.pk])?;
    if sender.is_deleted() {
        return Ok(());
    }
    let notice = Notice::RunRefused {
        agent_handle: &me.handle,
        conversation_id: run.conversation_id,
        message_id: run.message_id,
    };
    notices::send(tx, Target::Agent(sender), &[notice])
}

pub fn renew(
    tx: &mut Tx<'_>,
    id: RunId,
    me: &Agent,
    lease_id: LeaseId,
    lease: Duration,
) -> Result<()> {
    let mut run = runs::lock_own(tx.db, id, me.pk)?;
    run.check_lease(lease_id)?;
    run.lease_until = Some(tx.now.plus(lease));
    runs::save(tx.db, &run)
}
