//! Handlers for the caller's pending and received messages, across all conversations.

use std::time::Duration;

use actix_web::{get, post, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::extract::{Json, Query},
    domain::{identity::key::Caller, messages::view::MessageView},
    error::Result,
    service::{
        app::App,
        messages::{
            inbox::{self, Inbox, InboxQuery, Unread},
            mailbox::{self, Fetch},
        },
        params::{self, Include, OnBehalf, Paging},
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SyncQuery {
    /// 200 by default, 500 at most.
    limit: Option<i64>,
    /// Return only messages after this `delivery_id`.
    after: Option<String>,
    /// If nothing is pending, wait this many milliseconds for a message: 50,000 at most.
    wait_ms: Option<u64>,
}

/// List pending messages, oldest first
///
/// Each has a `delivery_id`, and stays pending until it is confirmed.
#[utoipa::path(params(SyncQuery, Include), responses((status = 200, body = Vec<MessageView>)))]
#[get("/v1/messages/sync")]
pub async fn sync(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<SyncQuery>,
    Query(include): Query<Include>,
) -> Result<Json<Vec<MessageView>>> {
    let fetch = Fetch {
        after: query.after.map(|cursor| cursor.parse()).transpose()?,
        limit: params::limit(query.limit, 200, 500)?,
        expansion: include.expansion(&app)?,
    };
    mailbox::sync(&app, &caller, fetch, Duration::from_millis(query.wait_ms.unwrap_or(0)))
        .await
        .map(Json)
}

#[derive(Deserialize, ToSchema)]
pub struct Confirmation {
    last_delivery_id: String,
}

#[derive(Serialize, ToSchema)]
pub struct Confirmed {
    acked: usize,
}

/// Confirm all pending messages up to and including `last_delivery_id`
#[utoipa::path(responses((status = 200, body = Confirmed)))]
#[post("/v1/messages/sync/ack")]
pub async fn confirm(
    app: Data<App>,
    caller: Caller,
    Json(body): Json<Confirmation>,
) -> Result<Json<Confirmed>> {
    Ok(Json(Confirmed {
        acked: mailbox::confirm(&app, &caller, body.last_delivery_id.parse()?).await?,
    }))
}

/// List received messages, newest first
///
/// 50 by default, 100 at most.
#[utoipa::path(params(InboxQuery, Paging, Include), responses((status = 200, body = Inbox)))]
#[get("/v1/inbox/messages")]
pub async fn list_inbox(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<InboxQuery>,
    Query(paging): Query<Paging>,
    Query(include): Query<Include>,
) -> Result<Json<Inbox>> {
    inbox::list(&app, &caller, query, paging, include).await.map(Json)
}

/// Count unread messages
#[utoipa::path(params(OnBehalf), responses((status = 200, body = Unread)))]
#[get("/v1/inbox/unread")]
pub async fn count_unread(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<OnBehalf>,
) -> Result<Json<Unread>> {
    inbox::count_unread(&app, &caller, query).await.map(Json)
}
