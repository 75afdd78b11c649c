//! Handlers that list, read, update and hide conversations.

use actix_web::{
    delete, get, patch,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::{Json, Query},
        response::{Done, done},
    },
    domain::{conversations::conversation::ConversationChanges, identity::key::Caller},
    error::Result,
    service::{
        app::App,
        conversations::{
            context::{self, ConversationContext},
            conversations::{self, Changed, ConversationsQuery},
            reading,
            summary::{ConversationSummary, Participant},
        },
        params::{OnBehalf, Paging},
    },
};

/// List conversations, most recently active first
///
/// 200 by default, 500 at most.
#[utoipa::path(params(ConversationsQuery, Paging, OnBehalf), responses((status = 200, body = Vec<ConversationSummary>)))]
#[get("/v1/conversations")]
pub async fn list_conversations(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<ConversationsQuery>,
    Query(paging): Query<Paging>,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Vec<ConversationSummary>>> {
    conversations::list(&app, &caller, query, paging, on_behalf).await.map(Json)
}

/// Get a conversation
#[utoipa::path(responses((status = 200, body = ConversationSummary)))]
#[get("/v1/conversations/{id}")]
pub async fn get_conversation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<ConversationSummary>> {
    conversations::get(&app, &caller, id.parse()?).await.map(Json)
}

/// Archive a conversation, anchor it to a topic, or put it under legal hold
///
/// A group's admins, or either participant in a direct conversation, can archive it or set its
/// topic.
#[utoipa::path(responses((status = 200, body = Changed)))]
#[patch("/v1/conversations/{id}")]
pub async fn update_conversation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<ConversationChanges>,
) -> Result<Json<Changed>> {
    conversations::update(&app, &caller, id.parse()?, changes).await.map(Json)
}

/// Hide a conversation from the caller's list until its next message
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/conversations/{id}")]
pub async fn hide_conversation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    reading::hide_conversation(&app, &caller, id.parse()?).await?;
    Ok(done("hidden until its next message"))
}

/// List a group's members, or the other participant in a direct conversation
#[utoipa::path(responses((status = 200, body = Vec<Participant>)))]
#[get("/v1/conversations/{id}/participants")]
pub async fn list_participants(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Vec<Participant>>> {
    conversations::participants(&app, &caller, id.parse()?).await.map(Json)
}

/// Get the context that an agent needs to reply in a conversation, without the messages
#[utoipa::path(responses((status = 200, body = ConversationContext)))]
#[get("/v1/conversations/{id}/context")]
pub async fn get_context(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<ConversationContext>> {
    context::get(&app, &caller, id.parse()?).await.map(Json)
}
