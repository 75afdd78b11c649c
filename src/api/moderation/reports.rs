//! Handlers that file abuse reports and let the admin review them.

use actix_web::{
    get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Created, Done, done},
    },
    domain::identity::key::Caller,
    error::Result,
    service::{
        app::App,
        moderation::reports::{self, Decision, NewReport, ReportView, Reports, ReportsQuery},
        params::Paging,
    },
};

/// Report someone to the admin, and block them
#[utoipa::path(responses((status = 201, body = Done)))]
#[post("/v1/contacts/{handle}/report")]
pub async fn create_report(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Json(new): Json<NewReport>,
) -> Result<Created<Json<Done>>> {
    reports::create(&app, &caller, &handle, new).await?;
    Ok(Created(done("reported and blocked")))
}

/// List abuse reports for the admin to review, oldest first
///
/// 50 by default, 200 at most.
#[utoipa::path(params(ReportsQuery, Paging), responses((status = 200, body = Reports)))]
#[get("/v1/reports")]
pub async fn list_reports(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<ReportsQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Reports>> {
    reports::list(&app, &caller, query, paging).await.map(Json)
}

/// Resolve, dismiss or reopen a report
#[utoipa::path(responses((status = 200, body = ReportView)))]
#[patch("/v1/reports/{id}")]
pub async fn decide_report(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(decision): Json<Decision>,
) -> Result<Json<ReportView>> {
    reports::decide(&app, &caller, &id, decision).await.map(Json)
}
