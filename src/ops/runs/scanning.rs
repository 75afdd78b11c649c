//! Creating runs for messages that came while an agent's triggers were off.

use crate::{
    domain::{events::frame::Frame, identity::agent::Agent},
    error::Result,
    ops::runs::triggers,
    store::{
        Tx,
        conversations::snapshots,
        messages::{deliveries, mailboxes, messages},
    },
};

const MESSAGES_PER_SCAN_STEP: i64 = 100;

#[derive(Clone, Copy, Default)]
pub struct ScanProgress {
    pub position: i64,
    pub scanned: usize,
    pub runs_created: usize,
}

/// Scans the next pending messages up to the position `through`. Returns `None` if none are left.
pub fn step(
    tx: &mut Tx<'_>,
    me: &Agent,
    progress: ScanProgress,
    through: i64,
) -> Result<Option<ScanProgress>> {
    let ScanProgress { position, scanned, mut runs_created } = progress;
    mailboxes::lock(tx.db, [me.pk])?;
    let pending = deliveries::pending(tx.db, me.pk, position, through, MESSAGES_PER_SCAN_STEP)?;
    let Some(last) = pending.last() else {
        tx.emit(Frame::ScanComplete { scanned, runs_created }.to(vec![me.pk]));
        return Ok(None);
    };
    let pks: Vec<_> = pending.iter().map(|delivery| delivery.message_pk).collect();
    for message in messages::get_many(tx.db, &pks)? {
        let sent = snapshots::load_sent(tx.db, message)?;
        runs_created +=
            triggers::create_runs_for(tx, &sent, |delivery| delivery.agent_pk == me.pk)?;
    }
    Ok(Some(ScanProgress {
        position: last.position,
        scanned: scanned + pending.len(),
        runs_created,
    }))
}
