//! Handlers that send a message, mark it read, hide it and list its receipts.

use actix_web::{
    HttpResponse, delete, get, post,
    web::{Data, Path},
};

use crate::{
    api::http::{
        extract::Json,
        response::{Done, REPLAYED, done},
    },
    domain::{
        identity::key::Caller,
        messages::{message::State, request::SendRequest, view::MessageView},
    },
    error::Result,
    service::{
        app::App,
        conversations::reading,
        messages::{
            receipts::{self, Receipts},
            sending,
        },
    },
};

/// Send a message
///
/// Responds once the message is on disk. If the recipient of a direct message has a mailbox that is
/// at least half full, the response has the header `X-Backlog-Warning: <handle>=<count>`.
#[utoipa::path(responses(
    (status = 201, body = MessageView),
    (status = 202, body = MessageView, description = "Not sent yet: it is a stream, a draft, or scheduled"),
    (status = 200, body = MessageView, description = "The first message with this `client_msg_id`"),
))]
#[post("/v1/messages")]
pub async fn send_message(
    app: Data<App>,
    caller: Caller,
    Json(request): Json<SendRequest>,
) -> Result<HttpResponse> {
    let outcome = sending::send(&app, &caller, request).await?;
    if outcome.is_replay {
        return Ok(HttpResponse::Ok().insert_header(REPLAYED).json(outcome.message));
    }
    let is_sent = outcome.message.state == State::Sent;
    let mut response = if is_sent { HttpResponse::Created() } else { HttpResponse::Accepted() };
    if let Some((handle, pending)) = outcome.backlog_warning {
        response.insert_header(("x-backlog-warning", format!("{handle}={pending}")));
    }
    Ok(response.json(outcome.message))
}

/// Mark a message and all earlier ones in its conversation as read
#[utoipa::path(responses((status = 200, body = Done)))]
#[post("/v1/messages/{id}/read")]
pub async fn mark_read(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Done>> {
    reading::mark_message_read(&app, &caller, id.parse()?).await?;
    Ok(done("marked as read"))
}

/// Hide a message for the caller only
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/messages/{id}")]
pub async fn hide_message(app: Data<App>, caller: Caller, id: Path<String>) -> Result<Json<Done>> {
    reading::hide_message(&app, &caller, id.parse()?).await?;
    Ok(done("hidden from you; others still have it"))
}

/// List a message's delivery status for each recipient
///
/// The sender sees every recipient. A recipient sees only itself.
#[utoipa::path(responses((status = 200, body = Receipts)))]
#[get("/v1/messages/{id}/receipts")]
pub async fn list_receipts(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Receipts>> {
    receipts::list(&app, &caller, id.parse()?).await.map(Json)
}
