//! Redaction, the quarantine, and the audit log.

use actix_web::{
    get, post,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::extract::{Json, Paging, Query},
    domain::{
        identity::{address::Address, key::Caller},
        messages::view::MessageView,
        moderation::audit::Action,
        primitives::list::Page,
    },
    error::Result,
    ops::{
        messages::views::ViewBuilder,
        moderation::{admin_actions, redaction},
    },
    service::{app::App, runs::activity},
    store::{
        messages::messages,
        moderation::{
            audit_entries::{self, AuditEntry},
            quarantine,
        },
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
    let id = id.parse()?;
    app.write(&caller, move |tx, me| {
        me.check_may_send().and_then(|()| redaction::redact(tx, id, me))
    })
    .await
    .map(Json)
}

#[derive(Serialize, ToSchema)]
pub struct Quarantine {
    messages: Vec<MessageView>,
    total: i64,
    #[serde(flatten)]
    page: Page,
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
    caller.agent.check_admin("review the quarantine")?;
    let page = paging.page(50, 200)?;
    app.read(&caller, move |db, _| {
        let (listed, total) = quarantine::list(db, page)?;
        let listed = messages::get_many(db, &listed)?;
        let mut messages = ViewBuilder::for_non_member().view(db, &listed)?;
        for (view, message) in messages.iter_mut().zip(&listed) {
            view.extras.recipients = Some(activity::addressees(db, message)?);
        }
        Ok(Json(Quarantine { messages, total, page }))
    })
    .await
}

async fn review(
    app: &App,
    caller: &Caller,
    id: &str,
    is_released: bool,
) -> Result<Json<MessageView>> {
    caller.agent.check_admin("review the quarantine")?;
    let id = id.parse()?;
    app.write(caller, move |tx, me| admin_actions::review_quarantined(tx, id, me, is_released))
        .await
        .map(Json)
}

/// Release a quarantined message, which then triggers what it would have
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/quarantine/{id}/release")]
pub async fn release_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review(&app, &caller, &id, true).await
}

/// Take a message off the queue, and leave it quarantined
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/quarantine/{id}/keep")]
pub async fn keep_quarantined(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    review(&app, &caller, &id, false).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditQuery {
    action: Option<Action>,
    /// A whole handle.
    actor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct AuditLog {
    entries: Vec<AuditEntry>,
    #[serde(flatten)]
    page: Page,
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
    caller.agent.check_admin("read the audit log")?;
    let (page, actor) = (paging.page(100, 500)?, query.actor.as_deref().map(Address::new));
    app.read(&caller, move |db, _| {
        Ok(Json(AuditLog {
            entries: audit_entries::list(
                db,
                query.action,
                actor.as_ref().map(Address::as_str),
                page,
            )?,
            page,
        }))
    })
    .await
}
