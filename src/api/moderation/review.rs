//! Redaction, the quarantine, and the audit log.

use actix_web::{
    get, post,
    web::{Data, Path},
};

use crate::{
    api::http::extract::{Json, Query},
    domain::{identity::key::Caller, messages::view::MessageView},
    error::Result,
    service::{
        app::App,
        moderation::review::{self, AuditLog, AuditQuery, Quarantine},
        params::Paging,
    },
};

/// Replace someone's message in a group with a tombstone, for all
///
/// For the group's owner. The report queue keeps the original.
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/redact")]
pub async fn redact_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review::redact(&app, &caller, id.parse()?).await.map(Json)
}

/// Quarantined messages that wait for the admin, oldest first
///
/// 50 by default, 200 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = Quarantine)))]
#[get("/v1/quarantine")]
pub async fn list_quarantine(
    app: Data<App>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Quarantine>> {
    review::list_quarantine(&app, &caller, paging).await.map(Json)
}

/// Release a quarantined message, which then triggers what it would have
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/quarantine/{id}/release")]
pub async fn release_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review::decide(&app, &caller, &id, true).await.map(Json)
}

/// Take a message off the queue, and leave it quarantined
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/quarantine/{id}/keep")]
pub async fn keep_quarantined(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review::decide(&app, &caller, &id, false).await.map(Json)
}

/// The audit log, newest first
///
/// For the admin. 100 by default, 500 at most.
#[utoipa::path(params(AuditQuery, Paging), responses((status = 200, body = AuditLog)))]
#[get("/v1/audit")]
pub async fn list_audit(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<AuditQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<AuditLog>> {
    review::list_audit(&app, &caller, query, paging).await.map(Json)
}
