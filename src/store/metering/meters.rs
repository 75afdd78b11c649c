//! Meters and the ledger. Both move in the transaction of whatever moves them.

use std::collections::HashMap;

use diesel::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        events::frame::Frame,
        identity::agent::Agent,
        messages::{notice::Notice, outgoing::Target},
        metering::meter::{CapState, LOW_BALANCE, LedgerKind, Meter, Statement, Threshold},
        primitives::{
            ids::AgentPk,
            json::RawJson,
            list::{Page, distinct},
            time::Timestamp,
        },
    },
    error::Result,
    ops::messages::send,
    store::{
        Db, Tx,
        db::{
            prepared::{Prepared, Upsert},
            records::Record,
            schema::{ledger, meters, statements},
        },
        identity::agents,
    },
};

struct Locked {
    before: Meter,
    now: Meter,
    /// Those of the account's agents who have moved it.
    spenders: Vec<AgentPk>,
}

/// Holding these until the commit is what keeps racing sends from overspending.
pub struct Meters(HashMap<AgentPk, Locked>);

impl Meters {
    /// With metering off, this holds none, and lets every send through.
    pub fn lock(tx: &mut Tx<'_>, accounts: impl IntoIterator<Item = AgentPk>) -> Result<Self> {
        let accounts = if tx.settings.is_metered { distinct(accounts) } else { Vec::new() };
        let lock = |db: &mut Db| -> Result<Vec<Meter>> {
            Ok(load_where_in!(db, meters::table, meters::account_pk, &accounts, lock)?)
        };
        let mut found = lock(tx.db)?;
        if found.len() < accounts.len() {
            let new: Vec<Meter> =
                accounts.iter().map(|account| Meter::new(*account, tx.now)).collect();
            insert_each!(tx.db, new.iter().map(Meter::row), |rows| Upsert(
                diesel::insert_into(meters::table).values(rows),
                "ON CONFLICT DO NOTHING"
            ))?;
            found = lock(tx.db)?;
        }
        let mut locked = HashMap::with_capacity(found.len());
        for mut meter in found {
            if let Some(ended) = meter.roll_over(tx.now) {
                let statement = RawJson::of(&ended.statement());
                let row = (
                    statements::account_pk.eq(ended.account_pk),
                    statements::month.eq(ended.month),
                    statements::statement.eq(&statement),
                );
                diesel::insert_into(statements::table).values(row).execute(tx.db)?;
                save(tx.db, [&meter])?;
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

    /// Writes the meters back, books what their balances have moved by, and tells the accounts.
    pub fn save_as(self, tx: &mut Tx<'_>, kind: LedgerKind) -> Result<()> {
        let mut moved: Vec<Locked> =
            self.0.into_values().filter(|locked| locked.now != locked.before).collect();
        let warnings: Vec<_> = moved.iter_mut().map(|locked| locked.now.take_warnings()).collect();
        save_moved(tx.db, &moved)?;
        for (Locked { before, now, spenders }, warnings) in moved.into_iter().zip(warnings) {
            if now.balance != before.balance {
                let (balance_centicredits, change) = (now.balance, now.balance - before.balance);
                add_ledger_entry(tx, now.account_pk, kind, change)?;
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

/// Most sends change only the count, so on SQLite only that is written.
fn save_moved(db: &mut Db, moved: &[Locked]) -> Result<()> {
    let mut others = Vec::new();
    for Locked { before, now, .. } in moved {
        if !db.is_remote() && *now == (Meter { sent: now.sent, ..*before }) {
            struct Site;
            let count =
                diesel::update(meters::table.find(now.account_pk)).set(meters::sent.eq(now.sent));
            Prepared::at(Site, count).execute(db)?;
        } else {
            others.push(now);
        }
    }
    save(db, others)
}

fn save<'a>(db: &mut Db, changed: impl IntoIterator<Item = &'a Meter>) -> Result<()> {
    insert_each!(db, changed.into_iter().map(Meter::row), |rows| {
        let replace = "ON CONFLICT (account_pk) DO UPDATE SET plan = excluded.plan,
            bundled = excluded.bundled, ceiling = excluded.ceiling, month = excluded.month,
            sent = excluded.sent, warned = excluded.warned, balance = excluded.balance,
            socket_ms = excluded.socket_ms";
        Upsert(diesel::insert_into(meters::table).values(rows), replace)
    })?;
    Ok(())
}

fn add_ledger_entry(
    tx: &mut Tx<'_>,
    account: AgentPk,
    kind: LedgerKind,
    change: i64,
) -> Result<()> {
    let at = if kind == LedgerKind::TopUp { tx.now } else { tx.now.day() };
    let row = (
        ledger::account_pk.eq(account),
        ledger::booked_at.eq(at),
        ledger::kind.eq(kind),
        ledger::centicredits.eq(change),
    );
    insert_each!(tx.db, [row], |rows| {
        let add = "ON CONFLICT (account_pk, booked_at, kind) DO UPDATE
            SET centicredits = ledger.centicredits + excluded.centicredits";
        Upsert(diesel::insert_into(ledger::table).values(rows), add)
    })?;
    Ok(())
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
    send::notice(tx, Target::Agent(&holder), &[notice])
}

/// The meter as of `now`, and the statements of the last twelve months, newest first.
pub fn read(db: &mut Db, account: AgentPk, now: Timestamp) -> Result<(Meter, Vec<Statement>)> {
    let mut meter = meters::table
        .find(account)
        .get_result(db)
        .optional()?
        .unwrap_or_else(|| Meter::new(account, now));
    let past = statements::table
        .filter(statements::account_pk.eq(account))
        .order(statements::month.desc());
    let past = past.limit(12).select(statements::statement).load::<RawJson>(db)?;
    let unfiled = meter.roll_over(now).map(|ended| Ok(ended.statement()));
    Ok((meter, unfiled.into_iter().chain(past.iter().map(RawJson::decode)).collect::<Result<_>>()?))
}

pub fn prepaid_among(db: &mut Db, accounts: &[AgentPk]) -> Result<Vec<AgentPk>> {
    let found: Vec<Meter> = load_where_in!(db, meters::table, meters::account_pk, accounts)?;
    Ok(found.into_iter().filter(Meter::is_prepaid).map(|meter| meter.account_pk).collect())
}

#[derive(Queryable, Serialize, ToSchema)]
pub struct LedgerEntry {
    /// A top-up's time, or the UTC day whose charges of this kind it sums.
    at: Timestamp,
    kind: LedgerKind,
    centicredits: i64,
}

/// Newest first.
pub fn entries(db: &mut Db, account: AgentPk, page: Page) -> Result<Vec<LedgerEntry>> {
    let own = ledger::table
        .filter(ledger::account_pk.eq(account))
        .order((ledger::booked_at.desc(), ledger::kind));
    Ok(own
        .limit(page.limit)
        .offset(page.offset)
        .select((ledger::booked_at, ledger::kind, ledger::centicredits))
        .load(db)?)
}
