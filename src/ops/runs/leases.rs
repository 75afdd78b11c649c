//! Handing runs to workers under a lease.

use std::time::Duration;

use crate::{
    domain::{
        identity::agent::Agent,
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
        messages::delivery,
        runs::{run_views, updates},
    },
    store::{Db, Tx, messages::mailboxes, runs::runs},
};

/// Returns the next pending run, and the earliest time at which the cooldown lets it start.
pub fn next(db: &mut Db, me: &Agent) -> Result<Option<(Run, Timestamp)>> {
    let Some(run) = runs::next_pending(db, me.pk)?.filter(|_| has_triggers_enabled(me)) else {
        return Ok(None);
    };
    let cooldown = Duration::from_secs(me.proactive().limits.cooldown_seconds.into());
    let last = runs::last_start(db, me.pk)?.filter(|_| !cooldown.is_zero());
    Ok(Some((run, last.map_or(Timestamp(0), |last| last.plus(cooldown)))))
}

pub fn take_next(tx: &mut Tx<'_>, me: &Agent, lease: Duration) -> Result<Option<RunView>> {
    mailboxes::lock(tx.db, [me.pk])?;
    let Some((run, _)) = next(tx.db, me)?.filter(|(_, from)| *from <= tx.now) else {
        return Ok(None);
    };
    let Some(mut run) = runs::lock(tx.db, run.id)?.filter(|run| run.status == RunStatus::Pending)
    else {
        return Ok(None);
    };
    run.start(tx.now.plus(lease), tx.now);
    updates::save_and_announce(tx, &run)?;
    delivery::confirm_ids(tx, &[(run.message_id, me.pk)])?;
    let mut claimed = run_views::view(tx.db, &run)?;
    claimed.lease_id = run.lease_id;
    Ok(Some(claimed))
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
