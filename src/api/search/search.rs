//! The handler for full-text search of messages.

use actix_web::{get, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::extract::{Json, Query},
    domain::{identity::key::Caller, search::query},
    error::Result,
    service::{
        app::App,
        params::{self, Include},
        search::search::{Hit, Search, find},
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SearchQuery {
    /// Words and "quoted phrases", all of which must match. There are no other operators.
    q: String,
    conversation_id: Option<String>,
    /// 20 by default, 100 at most.
    limit: Option<i64>,
}

#[derive(Serialize, ToSchema)]
pub struct SearchHits {
    messages: Vec<Hit>,
}

/// Search the messages that the caller can see, newest first
///
/// Ignores case and accents. An owner's search covers its agents' conversations too.
#[utoipa::path(params(SearchQuery, Include), responses((status = 200, body = SearchHits)))]
#[get("/v1/messages/search")]
pub async fn search_messages(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<SearchQuery>,
    Query(include): Query<Include>,
) -> Result<Json<SearchHits>> {
    let search = Search {
        query: query::Query::parse("q", &query.q)?,
        conversation: query.conversation_id.map(|id| id.parse()).transpose()?,
        limit: params::limit(query.limit, 20, 100)?,
        expansion: include.expansion(&app)?,
    };
    Ok(Json(SearchHits { messages: find(&app, &caller, search).await? }))
}
