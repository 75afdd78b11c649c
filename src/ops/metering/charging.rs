//! Counting sends and charging for them, in the transaction that causes the charge.

use std::{collections::HashMap, time::Duration};

use crate::{
    domain::{
        events::frame::Frame,
        identity::agent::Agent,
        messages::{notice::Notice, outgoing::Target},
        metering::meter::{CapState, LOW_BALANCE, LedgerKind, Meter, Threshold},
        primitives::{ids::AgentPk, list::distinct},
    },
    error::Result,
    ops::messages::notices,
    store::{Tx, identity::agents, metering::meters},
};

struct Locked {
    before: Meter,
    now: Meter,
    /// The account's agents whose sends were counted while the meter was prepaid.
    spenders: Vec<AgentPk>,
}

/// Account meters that stay locked until the commit, so that concurrent sends cannot overspend.
pub struct Meters(HashMap<AgentPk, Locked>);

impl Meters {
    /// Locks the accounts' meters. With metering off, locks none and allows every send.
    pub fn lock(tx: &mut Tx<'_>, accounts: impl IntoIterator<Item = AgentPk>) -> Result<Self> {
        let accounts = if tx.settings.is_metered { distinct(accounts) } else { Vec::new() };
        let found = meters::lock_or_create(tx.db, &accounts, tx.now)?;
        let mut locked = HashMap::with_capacity(found.len());
        for mut meter in found {
            if let Some(ended) = meter.roll_over(tx.now) {
                meters::insert_statement(tx.db, &ended)?;
                meters::save(tx.db, [&meter])?;
            }
            locked.insert(
                meter.account_pk,
                Locked { before: meter, now: meter, spenders: Vec::new() },
            );
        }
        Ok(Self(locked))
    }

    pub fn check_may_send(&self, sender: &Agent) -> Result<()> {
        sender
            .account()
            .and_then(|account| self.0.get(&account))
            .map_or(Ok(()), |locked| locked.now.check_may_send())
    }

    pub fn count_send(&mut self, sender: &Agent) {
        if let Some(locked) = sender.account().and_then(|account| self.0.get_mut(&account)) {
            locked.now.count_send();
            locked.spenders.extend(locked.now.is_prepaid().then_some(sender.pk));
        }
    }

    pub fn of(&mut self, account: AgentPk) -> &mut Meter {
        &mut self.0.get_mut(&account).expect("locked by the caller").now
    }

    pub fn save(self, tx: &mut Tx<'_>) -> Result<()> {
        self.save_as(tx, LedgerKind::Sends)
    }

    /// Saves the meters, adds balance changes to the ledger as `kind`, and notifies the accounts.
    pub fn save_as(self, tx: &mut Tx<'_>, kind: LedgerKind) -> Result<()> {
        let mut moved: Vec<Locked> =
            self.0.into_values().filter(|locked| locked.now != locked.before).collect();
        let warnings: Vec<_> = moved.iter_mut().map(|locked| locked.now.take_warnings()).collect();
        meters::save_changes(tx.db, moved.iter().map(|locked| (&locked.before, &locked.now)))?;
        for (Locked { before, now, spenders }, warnings) in moved.into_iter().zip(warnings) {
            if now.balance != before.balance {
                let (balance_centicredits, change) = (now.balance, now.balance - before.balance);
                let booked_at = if kind == LedgerKind::TopUp { tx.now } else { tx.now.day() };
                meters::add_to_ledger(tx.db, now.account_pk, booked_at, kind, change)?;
                let to = distinct(spenders.into_iter().chain([now.account_pk]));
                tx.emit(Frame::BalanceChanged { balance_centicredits, change }.to(to.clone()));
                if now.balance < LOW_BALANCE && before.balance >= LOW_BALANCE {
                    tx.emit(Frame::LowBalance { balance_centicredits }.to(to));
                }
            }
            warnings.into_iter().try_for_each(|threshold| warn(tx, &now, threshold))?;
        }
        Ok(())
    }
}

fn warn(tx: &mut Tx<'_>, meter: &Meter, threshold: Threshold) -> Result<()> {
    let (holder, &Meter { sent, bundled, ceiling, .. }) =
        (agents::get(tx.db, meter.account_pk)?, meter);
    let state = CapState { account: holder.handle.clone(), threshold, sent, bundled, ceiling };
    let (notice, frame) = match threshold {
        Threshold::Ceiling => (Notice::CapExhausted(&state), Frame::CapExhausted(state.clone())),
        _ => (Notice::CapWarning(&state), Frame::CapWarning(state.clone())),
    };
    tx.emit(frame.to(vec![holder.pk]));
    notices::send(tx, Target::Agent(&holder), &[notice])
}

pub fn charge_socket_time(
    tx: &mut Tx<'_>,
    prepaid: &[AgentPk],
    time: &HashMap<AgentPk, Duration>,
) -> Result<()> {
    let mut meters = Meters::lock(tx, prepaid.iter().copied())?;
    for account in prepaid {
        meters.of(*account).count_socket_time(time[account].as_millis().try_into().unwrap_or(0));
    }
    meters.save_as(tx, LedgerKind::Sockets)
}

/// Applies the admin's change to one meter. A change of its balance is recorded as a top-up.
pub fn adjust(
    tx: &mut Tx<'_>,
    account: AgentPk,
    change: impl Fn(&mut Meter) -> Result<()>,
) -> Result<()> {
    let mut meters = Meters::lock(tx, [account])?;
    change(meters.of(account))?;
    meters.save_as(tx, LedgerKind::TopUp)
}
