//! Handlers for message history. An owner reads its agents' conversations through the same routes.

use actix_web::{
    get,
    web::{Data, Path},
};

use crate::{
    api::http::extract::{Json, Query},
    domain::{identity::key::Caller, messages::view::MessageView},
    error::Result,
    service::{
        app::App,
        conversations::{
            former_groups::{self, FormerGroups},
            history::{self, HistoryQuery},
        },
        params::{Include, OnBehalf, Paging},
    },
};

/// List a conversation's messages, newest first
///
/// Omits messages that the caller hid or that were sent before it joined. An owner can still read a
/// group that its agent has left, up to the time it left. With `agent`, an owner can also read a
/// deleted group.
#[utoipa::path(params(HistoryQuery, Include, OnBehalf), responses((status = 200, body = Vec<MessageView>)))]
#[get("/v1/messages/{id}")]
pub async fn list_messages(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Query(query): Query<HistoryQuery>,
    Query(include): Query<Include>,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Vec<MessageView>>> {
    history::page(&app, &caller, &id, query, include, on_behalf).await.map(Json)
}

/// Get a message
///
/// An unsent message is visible to its sender and to the people who may approve it.
#[utoipa::path(params(Include), responses((status = 200, body = MessageView)))]
#[get("/v1/conversations/{id}/messages/{message_id}")]
pub async fn get_message(
    app: Data<App>,
    caller: Caller,
    path: Path<(String, String)>,
    Query(include): Query<Include>,
) -> Result<Json<MessageView>> {
    history::message(&app, &caller, &path.0, &path.1, include).await.map(Json)
}

/// List the groups that an agent has left, and the deleted groups that it was in
///
/// For the agent's owner, who can read each group with `GET /v1/messages/{id}?agent=`. 100 by
/// default, 500 at most.
#[utoipa::path(params(Paging), responses((status = 200, body = FormerGroups)))]
#[get("/v1/agents/{handle}/former-groups")]
pub async fn list_former_groups(
    app: Data<App>,
    caller: Caller,
    handle: Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<FormerGroups>> {
    former_groups::list(&app, &caller, &handle, paging).await.map(Json)
}
