//! Plans, credits and usage.

use std::{collections::HashMap, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    actors::socket_time::SocketTimer,
    domain::{
        identity::{address::Address, agent::Agent, key::Caller},
        metering::meter::{Meter, Plan, PlanChanges, Statement},
        moderation::audit::Action,
        primitives::{list::Page, time::Timestamp},
    },
    error::{Code, Error, Result},
    ops::{metering::charging, moderation::audit},
    service::{app::App, params::Paging},
    store::{
        Db,
        identity::ownership,
        metering::{
            meters::{self, LedgerEntry},
            usage,
        },
    },
};

#[derive(Serialize, ToSchema)]
#[schema(as = AccountUsage)]
pub struct AccountUsage {
    account: String,
    /// If false, nothing is counted or limited, and the remaining fields are null or empty.
    metering: bool,
    plan: Option<Plan>,
    /// The number of sends this month (UTC).
    sent: Option<i64>,
    /// `bundled` and `ceiling` are null on the `prepaid` plan, which is limited by its balance.
    bundled: Option<i64>,
    ceiling: Option<i64>,
    balance_centicredits: Option<i64>,
    statement: Option<Statement>,
    /// Up to twelve, newest first.
    past_statements: Vec<Statement>,
}

fn usage_of(db: &mut Db, account: &Agent, is_metered: bool) -> Result<AccountUsage> {
    let (meter, past) =
        is_metered.then(|| meters::read(db, account.pk, Timestamp::now())).transpose()?.unzip();
    let monthly = meter.filter(|meter| !meter.is_prepaid());
    Ok(AccountUsage {
        account: account.handle.clone(),
        metering: is_metered,
        plan: meter.map(|meter| meter.plan),
        sent: meter.map(|meter| meter.sent),
        bundled: monthly.map(|meter| meter.bundled),
        ceiling: monthly.map(|meter| meter.ceiling),
        balance_centicredits: meter.map(|meter| meter.balance),
        statement: meter.as_ref().map(Meter::statement),
        past_statements: past.unwrap_or_default(),
    })
}

/// Finds an account by exact handle, so that an admin's agent with the same slug never matches.
async fn account_named(app: &App, handle: &str) -> Result<Arc<Agent>> {
    let address = Address::new(handle);
    let Some(slug) = address.as_human_handle() else {
        return Err(Error::invalid(
            "handle",
            "must be a person or an ownerless agent; an owned agent spends from its owner's account",
        ));
    };
    app.agents
        .by_handle(slug)
        .await?
        .filter(|holder| holder.account().is_some() && !holder.is_deleted())
        .ok_or_else(|| address.not_found())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AccountQuery {
    /// Admin only: the handle of another account.
    account: Option<String>,
}

impl AccountQuery {
    async fn holder(&self, app: &App, caller: &Caller) -> Result<Arc<Agent>> {
        let own = caller.agent.owner_handle().unwrap_or(&caller.agent.handle);
        let holder = account_named(app, self.account.as_deref().unwrap_or(own)).await?;
        if holder.handle != own {
            caller.agent.check_admin("see another account")?;
        }
        Ok(holder)
    }
}

#[derive(Serialize, ToSchema)]
pub struct Ledger {
    entries: Vec<LedgerEntry>,
    balance_centicredits: i64,
    #[serde(flatten)]
    page: Page,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DaysQuery {
    /// The number of days, ending today: 30 by default, 366 at most.
    days: Option<u16>,
}

#[derive(Serialize, ToSchema)]
pub struct UsageDays {
    days: Vec<UsageDay>,
}

#[derive(Serialize, ToSchema)]
struct UsageDay {
    /// The start of the day, at midnight UTC.
    day: Timestamp,
    agent: String,
    messages: i64,
    /// `tokens` and `cost_usd` are as the agent reported them.
    tokens: i64,
    cost_usd: f64,
}

async fn adjust(
    app: &App,
    caller: &Caller,
    handle: &str,
    action: Action,
    details: serde_json::Value,
    change: impl Fn(&mut Meter) -> Result<()> + Send + 'static,
) -> Result<AccountUsage> {
    caller.agent.check_admin("change an account")?;
    if !app.store.settings.is_metered {
        return Err(
            Code::NotFound.because("this server has no accounts; start it with `--metering on`")
        );
    }
    let holder = account_named(app, handle).await?;
    app.write(caller, move |tx, me| {
        charging::adjust(tx, holder.pk, &change)?;
        audit::record(tx, me, action, &holder.handle, &details)?;
        usage_of(tx.db, &holder, true)
    })
    .await
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct TopUp {
    centicredits: i64,
}

pub async fn get(app: &App, caller: &Caller, query: AccountQuery) -> Result<AccountUsage> {
    let (holder, is_metered) = (query.holder(app, caller).await?, app.store.settings.is_metered);
    app.read(caller, move |db, _| usage_of(db, &holder, is_metered)).await
}

pub async fn ledger(
    app: &App,
    caller: &Caller,
    query: AccountQuery,
    paging: Paging,
) -> Result<Ledger> {
    let (account, page) = (query.holder(app, caller).await?.pk, paging.page(100, 1000)?);
    app.read(caller, move |db, _| {
        let balance_centicredits = meters::read(db, account, Timestamp::now())?.0.balance;
        Ok(Ledger { entries: meters::entries(db, account, page)?, balance_centicredits, page })
    })
    .await
}

#[expect(clippy::cast_precision_loss, reason = "exact up to nine billion dollars")]
pub async fn days(
    app: &App,
    caller: &Caller,
    query: AccountQuery,
    span: DaysQuery,
) -> Result<UsageDays> {
    let holder = query.holder(app, caller).await?;
    let since = Timestamp::now()
        .day()
        .minus(Duration::from_hours(24) * u32::from(span.days.unwrap_or(30).clamp(1, 366) - 1));
    app.read(caller, move |db, me| {
        let readers = ownership::self_and_owned(db, if me.is_human() { &holder } else { me })?;
        let handles: HashMap<_, _> =
            readers.into_iter().map(|agent| (agent.pk, agent.handle)).collect();
        let mut found = usage::days(db, &handles.keys().copied().collect::<Vec<_>>(), since)?;
        found.sort_by_key(|day| (day.day, &handles[&day.agent_pk]));
        let show = |day: usage::Day| UsageDay {
            day: day.day,
            agent: handles[&day.agent_pk].clone(),
            messages: day.messages,
            tokens: day.tokens,
            cost_usd: day.microdollars as f64 / 1e6,
        };
        Ok(UsageDays { days: found.into_iter().map(show).collect() })
    })
    .await
}

pub async fn set_plan(
    app: &App,
    caller: &Caller,
    handle: &str,
    changes: PlanChanges,
) -> Result<AccountUsage> {
    adjust(app, caller, handle, Action::PlanChanged, serde_json::json!(changes), move |meter| {
        meter.change(&changes)
    })
    .await
}

pub async fn add_credits(
    app: &App,
    caller: &Caller,
    handle: &str,
    top_up: TopUp,
) -> Result<AccountUsage> {
    adjust(app, caller, handle, Action::CreditsAdded, serde_json::json!(top_up), move |meter| {
        meter.top_up(top_up.centicredits)
    })
    .await
}

/// Charges a WebSocket's connection time to the caller's account until the timer is dropped.
pub fn time_socket(app: &App, caller: &Caller) -> Option<SocketTimer> {
    let account = caller.agent.account().filter(|_| app.store.settings.is_metered)?;
    Some(app.socket_time.start(account))
}
