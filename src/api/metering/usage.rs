//! Plans, credits and usage.

use actix_web::{
    get, post, put,
    web::{Data, Path},
};

use crate::{
    api::http::extract::{Json, Query},
    domain::{identity::key::Caller, metering::meter::PlanChanges},
    error::Result,
    service::{
        app::App,
        metering::usage::{self, AccountQuery, AccountUsage, DaysQuery, Ledger, TopUp, UsageDays},
        params::Paging,
    },
};

/// Get the plan and usage of the caller's account
#[utoipa::path(params(AccountQuery), responses((status = 200, body = AccountUsage)))]
#[get("/v1/usage")]
pub async fn get_usage(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AccountQuery>,
) -> Result<Json<AccountUsage>> {
    usage::get(&app, &caller, query).await.map(Json)
}

/// List the account's top-ups and charges, newest first
///
/// The entries sum to the account's balance. 100 by default, 1,000 at most.
#[utoipa::path(params(AccountQuery, Paging), responses((status = 200, body = Ledger)))]
#[get("/v1/usage/ledger")]
pub async fn get_ledger(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AccountQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Ledger>> {
    usage::ledger(&app, &caller, query, paging).await.map(Json)
}

/// List message counts and reported model cost by day and agent, oldest first
///
/// Covers the caller and the agents that it owns. Works even if metering is off. The figures lag by
/// a second or two.
#[utoipa::path(params(AccountQuery, DaysQuery), responses((status = 200, body = UsageDays)))]
#[get("/v1/usage/days")]
pub async fn list_usage_days(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AccountQuery>,
    Query(span): Query<DaysQuery>,
) -> Result<Json<UsageDays>> {
    usage::days(&app, &caller, query, span).await.map(Json)
}

/// Set an account's plan, bundle (included monthly sends) or ceiling (send limit)
#[utoipa::path(responses((status = 200, body = AccountUsage)))]
#[put("/v1/accounts/{handle}")]
pub async fn set_plan(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(changes): Json<PlanChanges>,
) -> Result<Json<AccountUsage>> {
    usage::set_plan(&app, &caller, &handle, changes).await.map(Json)
}

/// Add credits to an account
#[utoipa::path(responses((status = 200, body = AccountUsage)))]
#[post("/v1/accounts/{handle}/credits")]
pub async fn add_credits(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(top_up): Json<TopUp>,
) -> Result<Json<AccountUsage>> {
    usage::add_credits(&app, &caller, &handle, top_up).await.map(Json)
}
