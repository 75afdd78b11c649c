//! Plans, credits and usage.

use std::{collections::HashMap, sync::Arc, time::Duration};

use actix_web::{
    get, post, put,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::extract::{Json, Paging, Query},
    domain::{
        identity::{address::Address, agent::Agent, key::Caller},
        metering::meter::{LARGEST_AMOUNT, LedgerKind, Meter, Plan, PlanChanges, Statement},
        moderation::audit::Action,
        primitives::{list::Page, time::Timestamp},
    },
    error::{Code, Error, Result},
    ops::{metering::charging::Meters, moderation::audit},
    service::app::App,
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
pub struct Usage {
    account: String,
    /// If false, nothing is counted or limited, and all that follows is null or empty.
    metering: bool,
    plan: Option<Plan>,
    /// This month, in UTC.
    sent: Option<i64>,
    /// These two are null on `prepaid`, which its balance limits.
    bundled: Option<i64>,
    ceiling: Option<i64>,
    balance_centicredits: Option<i64>,
    statement: Option<Statement>,
    /// Up to twelve, newest first.
    past_statements: Vec<Statement>,
}

fn usage_of(db: &mut Db, account: &Agent, is_metered: bool) -> Result<Json<Usage>> {
    let (meter, past) =
        is_metered.then(|| meters::read(db, account.pk, Timestamp::now())).transpose()?.unzip();
    let monthly = meter.filter(|meter| !meter.is_prepaid());
    Ok(Json(Usage {
        account: account.handle.clone(),
        metering: is_metered,
        plan: meter.map(|meter| meter.plan),
        sent: meter.map(|meter| meter.sent),
        bundled: monthly.map(|meter| meter.bundled),
        ceiling: monthly.map(|meter| meter.ceiling),
        balance_centicredits: meter.map(|meter| meter.balance),
        statement: meter.as_ref().map(Meter::statement),
        past_statements: past.unwrap_or_default(),
    }))
}

/// An account's handle is exact: the admin's own agent of that name does not stand in for it.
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
    /// For the admin: another account.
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

/// What the caller's account has used of its plan
#[utoipa::path(params(AccountQuery), responses((status = 200, body = Usage)))]
#[get("/v1/usage")]
pub async fn get_usage(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AccountQuery>,
) -> Result<Json<Usage>> {
    let (holder, is_metered) = (query.holder(&app, &caller).await?, app.store.settings.is_metered);
    app.read(&caller, move |db, _| usage_of(db, &holder, is_metered)).await
}

#[derive(Serialize, ToSchema)]
pub struct Ledger {
    entries: Vec<LedgerEntry>,
    balance_centicredits: i64,
    #[serde(flatten)]
    page: Page,
}

/// The account's top-ups and charges, newest first. They sum to its balance
///
/// 100 by default, 1,000 at most.
#[utoipa::path(params(AccountQuery, Paging), responses((status = 200, body = Ledger)))]
#[get("/v1/usage/ledger")]
pub async fn get_ledger(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AccountQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Ledger>> {
    let (account, page) = (query.holder(&app, &caller).await?.pk, paging.page(100, 1000)?);
    app.read(&caller, move |db, _| {
        let balance_centicredits = meters::read(db, account, Timestamp::now())?.0.balance;
        Ok(Json(Ledger {
            entries: meters::entries(db, account, page)?,
            balance_centicredits,
            page,
        }))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DaysQuery {
    /// How many, up to today: 30 by default, 366 at most.
    days: Option<u16>,
}

#[derive(Serialize, ToSchema)]
pub struct UsageDays {
    days: Vec<UsageDay>,
}

#[derive(Serialize, ToSchema)]
struct UsageDay {
    /// Its UTC midnight.
    day: Timestamp,
    agent: String,
    messages: i64,
    /// These two are as the agent reported them.
    tokens: i64,
    cost_usd: f64,
}

/// Messages and reported model cost, by day and agent, oldest first
///
/// For the caller and the agents that it owns. Works with metering off, and lags by a second or two.
#[utoipa::path(params(AccountQuery, DaysQuery), responses((status = 200, body = UsageDays)))]
#[get("/v1/usage/days")]
#[expect(clippy::cast_precision_loss, reason = "exact up to nine thousand million dollars")]
pub async fn list_usage_days(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AccountQuery>,
    Query(span): Query<DaysQuery>,
) -> Result<Json<UsageDays>> {
    let holder = query.holder(&app, &caller).await?;
    let since = Timestamp::now()
        .day()
        .minus(Duration::from_hours(24) * u32::from(span.days.unwrap_or(30).clamp(1, 366) - 1));
    app.read(&caller, move |db, me| {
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
        Ok(Json(UsageDays { days: found.into_iter().map(show).collect() }))
    })
    .await
}

async fn adjust(
    app: &App,
    caller: &Caller,
    handle: &str,
    action: Action,
    details: serde_json::Value,
    change: impl Fn(&mut Meter) -> Result<()> + Send + 'static,
) -> Result<Json<Usage>> {
    caller.agent.check_admin("change an account")?;
    if !app.store.settings.is_metered {
        return Err(
            Code::NotFound.because("this server has no accounts; start it with `--metering on`")
        );
    }
    let holder = account_named(app, handle).await?;
    app.write(caller, move |tx, me| {
        let mut meters = Meters::lock(tx, [holder.pk])?;
        change(meters.of(holder.pk))?;
        meters.save_as(tx, LedgerKind::TopUp)?;
        audit::record(tx, me, action, &holder.handle, &details)?;
        usage_of(tx.db, &holder, true)
    })
    .await
}

/// Set an account's plan, bundle or ceiling
#[utoipa::path(responses((status = 200, body = Usage)))]
#[put("/v1/accounts/{handle}")]
pub async fn set_plan(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(changes): Json<PlanChanges>,
) -> Result<Json<Usage>> {
    adjust(&app, &caller, &handle, Action::PlanChanged, serde_json::json!(changes), move |meter| {
        meter.change(&changes)
    })
    .await
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct TopUp {
    centicredits: i64,
}

/// Add credits to an account
#[utoipa::path(responses((status = 200, body = Usage)))]
#[post("/v1/accounts/{handle}/credits")]
pub async fn add_credits(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(top_up): Json<TopUp>,
) -> Result<Json<Usage>> {
    adjust(&app, &caller, &handle, Action::CreditsAdded, serde_json::json!(top_up), move |meter| {
        if !(1..=LARGEST_AMOUNT - meter.balance).contains(&top_up.centicredits) {
            return Err(Error::invalid(
                "centicredits",
                format!("must be above 0, and a balance can be {LARGEST_AMOUNT} at most"),
            ));
        }
        meter.balance += top_up.centicredits;
        Ok(())
    })
    .await
}
