//! Middleware for every request: assigns an id, identifies the caller and logs the outcome.

use std::{
    cell::RefCell,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use actix_web::{
    HttpMessage,
    body::{BodySize, BoxBody, MessageBody},
    dev::{Payload, ServiceRequest, ServiceResponse},
    error::PayloadError,
    http::{
        ConnectionType, Method,
        header::{self, HeaderName, HeaderValue},
    },
    middleware::Next,
};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use log::Level;
use tokio::time::timeout;
use uuid::Uuid;

use crate::{
    api::http::{auth, idempotency, state},
    service::app::App,
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const DISCARD_TIMEOUT: Duration = Duration::from_secs(2);

pub async fn handle_request(
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let (id, started) = (format!("req_{}", Uuid::new_v4().simple()), Instant::now());
    auth::identify(request.request()).await;
    let may_have_body = request.method() != Method::GET
        || request.headers().contains_key(header::TRANSFER_ENCODING);
    let body = may_have_body.then(|| share_body(&mut request));
    let mut response = idempotency::deduplicate(request, next).await?;
    if let Some(mut rest) = body {
        // Drain the request body: closing with unread bytes resets the connection, which could lose
        // the response.
        if timeout(DISCARD_TIMEOUT, rest.by_ref().try_for_each(async |_| Ok(()))).await.is_err() {
            response = response.map_body(|head, body| {
                head.set_connection_type(ConnectionType::Close);
                BoxBody::new(BodyWithUnreadInput { body, _unread: rest })
            });
        }
    }
    log_outcome(&id, &response, started);
    state::app_data::<App>(response.request()).metrics.count_request(response.status().as_u16());
    let headers = response.headers_mut();
    headers.insert(REQUEST_ID, HeaderValue::try_from(id)?);
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if !headers.contains_key(header::CACHE_CONTROL) {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
    Ok(response)
}

/// A response body that keeps the unread request body alive, so that actix closes the connection
/// when the response ends. If a chunked request body is dropped, actix keeps reading it forever.
struct BodyWithUnreadInput<T> {
    body: BoxBody,
    _unread: T,
}

impl<T: Unpin> MessageBody for BodyWithUnreadInput<T> {
    type Error = <BoxBody as MessageBody>::Error;

    fn size(&self) -> BodySize {
        self.body.size()
    }

    fn poll_next(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        Pin::new(&mut self.body).poll_next(cx)
    }
}

/// Returns a second handle to the request body, for draining what the handler leaves unread.
fn share_body(
    request: &mut ServiceRequest,
) -> impl Stream<Item = Result<Bytes, PayloadError>> + Unpin + use<> {
    let body = Rc::new(RefCell::new(request.take_payload().fuse()));
    let read = move |cx: &mut Context<'_>| body.borrow_mut().poll_next_unpin(cx);
    request.set_payload(Payload::Stream { payload: Box::pin(stream::poll_fn(read.clone())) });
    stream::poll_fn(read)
}

/// Logs the request without its query string, which may contain a ticket or a signature.
fn log_outcome(id: &str, response: &ServiceResponse, started: Instant) {
    let (request, status) = (response.request(), response.status().as_u16());
    let level = match status {
        500.. => Level::Error,
        400.. => Level::Info,
        _ => Level::Debug,
    };
    if log::log_enabled!(level) {
        let cause =
            response.response().error().map(|error| format!(": {error}")).unwrap_or_default();
        let line = format!(
            "{} {} {status} in {:.1?}{cause}",
            request.method(),
            request.path(),
            started.elapsed()
        );
        log::log!(level, "{id} {}", line.replace(char::is_control, " "));
    }
}
