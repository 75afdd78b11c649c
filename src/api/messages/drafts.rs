//! Drafts and scheduled messages.

use actix_web::{
    get, patch, post,
    web::{Data, Path},
};

use crate::{
    api::http::extract::{Json, Query},
    domain::{
        identity::key::Caller,
        messages::{
            message::State,
            request::Edit,
            view::{MessageView, Messages},
        },
    },
    error::Result,
    service::{
        app::App,
        messages::unsent::{self, DraftDecision, UnsentQuery},
        params::{Include, Paging},
    },
};

/// List the drafts that await approval, oldest first
///
/// Includes the caller's own drafts, its agents' drafts, and those that it may approve in a case.
/// 100 by default, 200 at most.
#[utoipa::path(params(UnsentQuery, Paging, Include), responses((status = 200, body = Messages)))]
#[get("/v1/drafts")]
pub async fn list_drafts(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<UnsentQuery>,
    Query(paging): Query<Paging>,
    Query(include): Query<Include>,
) -> Result<Json<Messages>> {
    unsent::list(&app, &caller, State::Draft, query, &paging, &include).await.map(Json)
}

/// List scheduled messages, soonest first
#[utoipa::path(params(UnsentQuery, Paging, Include), responses((status = 200, body = Messages)))]
#[get("/v1/scheduled")]
pub async fn list_scheduled(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<UnsentQuery>,
    Query(paging): Query<Paging>,
    Query(include): Query<Include>,
) -> Result<Json<Messages>> {
    unsent::list(&app, &caller, State::Scheduled, query, &paging, &include).await.map(Json)
}

/// Edit a draft or a scheduled message
///
/// Increments the message's `version`. Editing a sent message returns `409 IMMUTABLE`.
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[patch("/v1/messages/{id}")]
pub async fn edit_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(edit): Json<Edit>,
) -> Result<Json<MessageView>> {
    unsent::edit(&app, &caller, id.parse()?, edit).await.map(Json)
}

/// Approve a draft
///
/// Only a person can approve: the draft's author, or the owner of the agent that wrote it. In a
/// case, staff other than viewers can too, but for an agent's draft only if its owner is in the
/// case or added the agent to it. The message is sent immediately, or at its `scheduled_at`.
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/approve")]
pub async fn approve_draft(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(decision): Json<DraftDecision>,
) -> Result<Json<MessageView>> {
    unsent::approve(&app, &caller, id.parse()?, decision).await.map(Json)
}

/// Reject a draft
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/reject")]
pub async fn reject_draft(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(decision): Json<DraftDecision>,
) -> Result<Json<MessageView>> {
    unsent::reject(&app, &caller, id.parse()?, decision).await.map(Json)
}

/// Cancel a draft, a stream or a scheduled message
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/cancel")]
pub async fn cancel_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    unsent::cancel(&app, &caller, id.parse()?).await.map(Json)
}
