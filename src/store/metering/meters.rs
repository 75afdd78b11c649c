//! Meters, monthly statements and the ledger.

use diesel::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        metering::meter::{LedgerKind, Meter, Statement},
        primitives::{ids::AgentPk, json::RawJson, list::Page, time::Timestamp},
    },
    error::Result,
    store::{
        Db,
        db::{
            prepared::{Prepared, Upsert},
            records::Record,
            schema::{ledger, meters, statements},
        },
    },
};

/// Returns the accounts' meters, locked until the commit.
pub fn lock_or_create(db: &mut Db, accounts: &[AgentPk], now: Timestamp) -> Result<Vec<Meter>> {
    let lock = |db: &mut Db| -> Result<Vec<Meter>> {
        Ok(load_where_in!(db, meters::table, meters::account_pk, accounts, lock)?)
    };
    let found = lock(db)?;
    if found.len() == accounts.len() {
        return Ok(found);
    }
    let new: Vec<Meter> = accounts.iter().map(|account| Meter::new(*account, now)).collect();
    insert_each!(db, new.iter().map(Meter::row), |rows| {
        Upsert(diesel::insert_into(meters::table).values(rows), "ON CONFLICT DO NOTHING")
    })?;
    lock(db)
}

pub fn insert_statement(db: &mut Db, ended: &Meter) -> Result<()> {
    let statement = RawJson::of(&ended.statement());
    let row = (
        statements::account_pk.eq(ended.account_pk),
        statements::month.eq(ended.month),
        statements::statement.eq(&statement),
    );
    diesel::insert_into(statements::table).values(row).execute(db)?;
    Ok(())
}

/// Saves `(before, after)` pairs. Most sends change only `sent`, so SQLite then writes only that.
pub fn save_changes<'a>(
    db: &mut Db,
    changes: impl Iterator<Item = (&'a Meter, &'a Meter)>,
) -> Result<()> {
    let mut others = Vec::new();
    for (before, now) in changes {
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

pub fn save<'a>(db: &mut Db, changed: impl IntoIterator<Item = &'a Meter>) -> Result<()> {
    insert_each!(db, changed.into_iter().map(Meter::row), |rows| {
        let replace = "ON CONFLICT (account_pk) DO UPDATE SET plan = excluded.plan,
            bundled = excluded.bundled, ceiling = excluded.ceiling, month = excluded.month,
            sent = excluded.sent, warned = excluded.warned, balance = excluded.balance,
            socket_ms = excluded.socket_ms";
        Upsert(diesel::insert_into(meters::table).values(rows), replace)
    })?;
    Ok(())
}

/// Entries with the same account, time and kind are summed.
pub fn add_to_ledger(
    db: &mut Db,
    account: AgentPk,
    at: Timestamp,
    kind: LedgerKind,
    change: i64,
) -> Result<()> {
    let row = (
        ledger::account_pk.eq(account),
        ledger::booked_at.eq(at),
        ledger::kind.eq(kind),
        ledger::centicredits.eq(change),
    );
    insert_each!(db, [row], |rows| {
        let add = "ON CONFLICT (account_pk, booked_at, kind) DO UPDATE
            SET centicredits = ledger.centicredits + excluded.centicredits";
        Upsert(diesel::insert_into(ledger::table).values(rows), add)
    })?;
    Ok(())
}

/// Returns the meter as of `now`, and the statements of the last twelve months, newest first.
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
    /// The time of a top-up. For charges, the UTC day whose charges of this kind the entry sums.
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
