//! MCP over Streamable HTTP. There are no sessions: each request is authenticated separately.

mod arguments;
mod finding;
mod handler;
mod reading;
pub mod sending;
mod tools;
pub mod view;

use std::{collections::BTreeMap, sync::Arc};

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header},
    post,
    web::{Data, Payload},
};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use rmcp::transport::streamable_http_server::{
    StreamableHttpServerConfig, StreamableHttpService, session::never::NeverSessionManager,
};
use serde_json::{Value, json};

use self::handler::Handler;
use crate::{
    api::http::extract::read_body,
    config::is_loopback,
    domain::{
        identity::key::Caller,
        primitives::json::{self, RawJson},
    },
    error::{Error, Result},
    service::app::App,
};

/// `data` is nested one level deeper in a tool call than in `POST /v1/messages`.
const MAX_DEPTH: usize = json::MAX_DEPTH + 1;
const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;

/// Call the MCP server over Streamable HTTP
///
/// Takes one JSON-RPC message. A `tools/call` needs no handshake before it.
#[utoipa::path(request_body = Object, responses((status = 200, body = Object), (status = 202, description = "A notification")))]
#[post("/mcp")]
pub async fn call_mcp(
    app: Data<App>,
    caller: Caller,
    request: HttpRequest,
    body: Payload,
) -> Result<HttpResponse> {
    serve(app, caller, &request, body).await
}

/// Call the MCP server (an alias of `/mcp`)
#[utoipa::path(request_body = Object, responses((status = 200, body = Object), (status = 202, description = "A notification")))]
#[post("/api/mcp")]
pub async fn call_api_mcp(
    app: Data<App>,
    caller: Caller,
    request: HttpRequest,
    body: Payload,
) -> Result<HttpResponse> {
    serve(app, caller, &request, body).await
}

/// Splits a JSON-RPC message into the message without its tool arguments, and those arguments as
/// raw JSON. They bypass rmcp, which would round large numbers and reject `null`.
fn split_arguments(text: &str) -> Result<(Value, Option<RawJson>)> {
    type Fields = BTreeMap<String, Option<RawJson>>;
    let mut message: Fields = json::parse_object("", text)?;
    let mut arguments = None;
    if let Some(params) = message.remove("params").flatten() {
        let mut params: Fields = json::parse_object("params", params.as_ref())?;
        arguments = params.remove("arguments").flatten();
        message.insert("params".to_owned(), Some(RawJson::of(&params)));
    }
    Ok((json::parse_object("", RawJson::of(&message).as_ref())?, arguments))
}

async fn serve(
    app: Data<App>,
    caller: Caller,
    request: &HttpRequest,
    body: Payload,
) -> Result<HttpResponse> {
    check_origin(&app, request)?;
    let body = read_body(body, json::MAX_BYTES).await?;
    let parsed = json::decode_text(&body)
        .and_then(|text| Ok((split_arguments(&text)?, json::check_structure(&text, MAX_DEPTH))));
    let (call, arguments) = match parsed {
        Ok((parts, Ok(()))) => parts,
        Ok(((call, _), Err(error))) => {
            return Ok(rpc_error(&call["id"], INVALID_REQUEST, &error.message));
        }
        Err(error) => return Ok(rpc_error(&Value::Null, PARSE_ERROR, &error.message)),
    };
    let translated = translate(request, &call)?;
    let handler = Handler::new(app.into_inner(), caller, arguments);
    let for_rmcp = handler.clone();
    // The API key controls access, so rmcp's check of the `Host` header is not needed.
    let settings = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .disable_allowed_hosts();
    let service = StreamableHttpService::new(
        move || Ok(for_rmcp.clone()),
        Arc::new(NeverSessionManager::default()),
        settings,
    );
    let (head, body) = service.handle(translated).await.into_parts();
    let body = String::from_utf8_lossy(&body.collect().await.map_err(Error::internal)?.to_bytes())
        .into_owned();
    let mut response =
        HttpResponse::build(StatusCode::from_u16(head.status.as_u16()).map_err(Error::internal)?);
    match head
        .headers
        .get(http::header::CONTENT_TYPE)
        .filter(|kind| kind.as_bytes().starts_with(b"application/json"))
    {
        Some(_) => {
            Ok(response.insert_header(header::ContentType::json()).body(handler.complete(body)))
        }
        None if head.status.is_success() => Ok(response.finish()),
        None => Ok(rpc_error(&call["id"], INVALID_REQUEST, &body)),
    }
}

/// MCP requires this check, to stop web pages from reaching a local server by DNS rebinding.
fn check_origin(app: &App, request: &HttpRequest) -> Result<()> {
    let Some(origin) = request.headers().get(header::ORIGIN) else { return Ok(()) };
    let origin = origin.to_str().unwrap_or_default();
    if app.base.join("") == origin || is_loopback(origin) {
        return Ok(());
    }
    Err(Error::forbidden("MCP takes no calls from web pages of another `Origin`"))
}

/// Builds the request for rmcp, adding headers that it requires but curl and stdio clients omit.
fn translate(request: &HttpRequest, call: &Value) -> Result<http::Request<Full<Bytes>>> {
    let mut translated = http::Request::post("/mcp")
        .header("host", "localhost")
        .header("accept", "application/json, text/event-stream")
        .header("content-type", "application/json");
    for (name, from_body) in [
        (
            "mcp-protocol-version",
            call["params"]["_meta"]["io.modelcontextprotocol/protocolVersion"].as_str(),
        ),
        ("mcp-method", call["method"].as_str()),
        ("mcp-name", call["params"]["name"].as_str()),
    ] {
        let value = request
            .headers()
            .get(name)
            .map(header::HeaderValue::as_bytes)
            .or(from_body.map(str::as_bytes));
        if let Some(value) = value.and_then(|value| http::HeaderValue::from_bytes(value).ok()) {
            translated = translated.header(name, value);
        }
    }
    translated.body(Full::from(call.to_string())).map_err(Error::internal)
}

fn rpc_error(id: &Value, code: i32, message: &str) -> HttpResponse {
    HttpResponse::BadRequest()
        .json(json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } }))
}
