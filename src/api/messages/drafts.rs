//! Drafts and scheduled messages.

use actix_web::{
    get, patch, post,
    web::{Data, Path},
};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        extract::{Include, Json, Paging, Query},
        response::Messages,
    },
    domain::{
        identity::key::Caller,
        messages::{message::State, request::Edit, view::MessageView},
        primitives::ids::ConversationId,
    },
    error::{Error, Result},
    ops::messages::{drafts, lookup},
    service::app::App,
    store::{conversations::conversations, identity::agents, messages::unsent},
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UnsentQuery {
    conversation_id: Option<String>,
    /// Those that ended in this state instead: `rejected`, `superseded`, `canceled` or `failed`.
    state: Option<State>,
}

async fn list(
    app: &App,
    caller: &Caller,
    state: State,
    query: UnsentQuery,
    paging: &Paging,
    include: &Include,
) -> Result<Json<Messages>> {
    let (page, expansion, state) =
        (paging.page(100, 200)?, include.expansion(app)?, query.state.unwrap_or(state));
    if matches!(state, State::Sent | State::Streaming) {
        return Err(Error::invalid("state", "cannot be `sent` or `streaming`"));
    }
    let conversation_pk: Option<ConversationId> =
        query.conversation_id.map(|id| id.parse()).transpose()?;
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let conversation_pk = conversation_pk
            .map(|id| {
                conversations::by_id(db, id).map(|found| {
                    found.map(|(conversation_pk, _)| conversation_pk.pk).unwrap_or_default()
                })
            })
            .transpose()?;
        let mut messages = Vec::new();
        for record in unsent::list(db, me, state, conversation_pk, page)? {
            let mut view = lookup::view_unsent(db, &record)?;
            expansion.add_own_parts(&mut view, &agents::get(db, record.sender_pk)?)?;
            messages.push(view);
        }
        Ok(Json(Messages { messages }))
    })
    .await
}

/// Drafts that wait for a decision, oldest first
///
/// The caller's own, its agents', and those that it may decide on in a case. 100 by default, 200 at most.
#[utoipa::path(params(UnsentQuery, Paging, Include), responses((status = 200, body = Messages)))]
#[get("/v1/drafts")]
pub async fn list_drafts(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<UnsentQuery>,
    Query(paging): Query<Paging>,
    Query(include): Query<Include>,
) -> Result<Json<Messages>> {
    list(&app, &caller, State::Draft, query, &paging, &include).await
}

/// Scheduled messages, soonest first
#[utoipa::path(params(UnsentQuery, Paging, Include), responses((status = 200, body = Messages)))]
#[get("/v1/scheduled")]
pub async fn list_scheduled(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<UnsentQuery>,
    Query(paging): Query<Paging>,
    Query(include): Query<Include>,
) -> Result<Json<Messages>> {
    list(&app, &caller, State::Scheduled, query, &paging, &include).await
}

/// Edit a draft or a scheduled message
///
/// Raises its `version`. On a sent message it is `409 IMMUTABLE`.
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[patch("/v1/messages/{id}")]
pub async fn edit_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(edit): Json<Edit>,
) -> Result<Json<MessageView>> {
    let (id, credential) = (id.parse()?, caller.credential);
    app.write_rate_limited(&caller, move |tx, me| drafts::edit(tx, id, me, credential, &edit))
        .await
        .map(Json)
}

#[derive(Deserialize, ToSchema)]
#[schema(as = Verdict)]
pub struct DraftDecision {
    /// The version that was read. An approval needs it.
    version: Option<i64>,
    /// For a rejection. Its author sees it as `error`.
    reason: Option<String>,
}

/// Approve a draft
///
/// For a person: the agent's owner, or the staff of a case that the owner is in or put the agent
/// into. It goes at once, or at its `scheduled_at`.
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/approve")]
pub async fn approve_draft(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(decision): Json<DraftDecision>,
) -> Result<Json<MessageView>> {
    let id = id.parse()?;
    app.write(&caller, move |tx, me| drafts::approve(tx, id, me, decision.version)).await.map(Json)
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
    let id = id.parse()?;
    app.write(&caller, move |tx, me| {
        drafts::reject(tx, id, me, decision.version, decision.reason.as_deref())
    })
    .await
    .map(Json)
}

/// Cancel a draft, a stream or a scheduled message
#[utoipa::path(responses((status = 200, body = MessageView)))]
#[post("/v1/messages/{id}/cancel")]
pub async fn cancel_message(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<MessageView>> {
    let (id, scopes) = (id.parse()?, caller.credential.scopes());
    app.write(&caller, move |tx, me| drafts::cancel(tx, id, me, scopes)).await.map(Json)
}
