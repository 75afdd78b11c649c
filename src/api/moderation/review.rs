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

/// Redact another member's group message, replacing it with a tombstone for everyone
///
/// For the group's owner. If the message was reported, the report keeps the original.
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/redact")]
pub async fn redact_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review::redact(&app, &caller, id.parse()?).await.map(Json)
}

/// List the quarantined messages that await the admin's review, oldest first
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

/// Release a quarantined message, and create the runs that it would have triggered
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/quarantine/{id}/release")]
pub async fn release_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review::decide(&app, &caller, &id, true).await.map(Json)
}

/// Keep a message quarantined, and remove it from the review list
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/quarantine/{id}/keep")]
pub async fn keep_quarantined(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review::decide(&app, &caller, &id, false).await.map(Json)
}

/// List audit log entries, newest first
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
