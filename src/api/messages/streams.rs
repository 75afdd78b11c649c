//! Handlers for streams: messages that recipients can read while they are being written.

use std::{convert::Infallible, time::Duration};

use actix_web::{
    HttpRequest, HttpResponse, get, post,
    web::{Data, Path},
};
use bytes::Bytes;
use futures_util::stream;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    api::http::{extract::Json, response::EVENT_STREAM},
    domain::{
        identity::key::Caller,
        messages::{
            message::State,
            request::SendRequest,
            stream::{Chunk, StreamEnd},
            view::{MessageView, Messages},
        },
        primitives::json::RawJson,
    },
    error::Result,
    service::{
        app::App,
        messages::{follow_reply, sending, streams},
    },
};

/// The interval between keep-alive comments. Proxies close a connection idle for about a minute.
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(15);

#[derive(Serialize, ToSchema)]
pub struct Appended {
    next_index: u32,
}

/// Append a chunk to a stream
///
/// A repeated chunk is ignored. Skipping an index returns `409 CHUNK_GAP`.
#[utoipa::path(responses((status = 200, body = Appended)))]
#[post("/v1/messages/{id}/chunks")]
pub async fn append_chunk(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(chunk): Json<Chunk>,
) -> Result<Json<Appended>> {
    Ok(Json(Appended { next_index: streams::append(&app, &caller, id.parse()?, chunk).await? }))
}

/// End a stream, and send its message
#[utoipa::path(responses((status = 200, body = MessageView), (status = 202, body = MessageView, description = "It is now a draft, or is scheduled")))]
#[post("/v1/messages/{id}/complete")]
pub async fn complete_stream(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(ending): Json<StreamEnd>,
) -> Result<HttpResponse> {
    let (state, message) = streams::complete(&app, &caller, id.parse()?, ending).await?;
    Ok(if State::WAITING.contains(&state) { HttpResponse::Accepted() } else { HttpResponse::Ok() }
        .json(message))
}

/// List a conversation's open streams, with their text so far
#[utoipa::path(responses((status = 200, body = Messages)))]
#[get("/v1/conversations/{id}/streams")]
pub async fn list_streams(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Messages>> {
    Ok(Json(Messages { messages: streams::list(&app, &caller, id.parse()?).await? }))
}

/// Send a message, and get the first reply to it as server-sent events
///
/// Each event is JSON: `{type: "token", content}` any number of times, then
/// `{type: "done", message_id, token_count}` or `{type: "error", code, message}`.
/// If the writer replaces its text at the end, `{type: "replace", content}` comes before `done`.
/// `X-Message-Id` names the message that was sent.
#[utoipa::path(responses((status = 200, body = String, content_type = "text/event-stream")))]
#[post("/v1/messages/stream")]
pub async fn send_and_follow(
    app: Data<App>,
    caller: Caller,
    http: HttpRequest,
    Json(request): Json<SendRequest>,
) -> Result<HttpResponse> {
    let timeout = Duration::from_millis(request.timeout_ms.unwrap_or(120_000).min(600_000));
    let sent = sending::send(&app, &caller, request).await?.message;
    let steps = follow_reply::follow(app.into_inner(), caller, &sent, timeout);
    // Keep the request alive, so that it counts toward the agent's in-flight limit while streaming.
    let events = stream::unfold((steps, http), async |(mut steps, http)| {
        let event = match tokio::time::timeout(KEEP_ALIVE_INTERVAL, steps.recv()).await {
            Ok(step) => format!("data: {}\n\n", RawJson::of(&step?).as_ref()),
            Err(_) => ":\n\n".to_owned(),
        };
        Some((Ok::<_, Infallible>(Bytes::from(event)), (steps, http)))
    });
    Ok(HttpResponse::Ok()
        .content_type(EVENT_STREAM)
        .insert_header(("x-accel-buffering", "no"))
        .insert_header(("x-message-id", sent.id.as_ref()))
        .streaming(events))
}
