//! Authenticates a request by its bearer key or the web inbox's session cookie.

use std::future::{Ready, ready};

use actix_web::{FromRequest, HttpMessage, HttpRequest, dev::Payload, http::header};

use crate::{
    api::http::state::{self, InFlightGuard},
    domain::{identity::key::Caller, permissions::routes},
    error::{Code, Error, Result},
    service::{app::App, identity::sessions},
};

/// CSRF protection: a cross-origin page cannot set this header without a CORS preflight, which this
/// server never grants.
const INBOX_HEADER: &str = "x-postroom-inbox";

/// Stores the caller, or the authentication error, in the request's extensions. Runs before any
/// extractor, so that a bad key is reported ahead of a bad body.
pub async fn identify(request: &HttpRequest) {
    let Some(found) = find_caller(request).await.transpose() else { return };
    let identity = found.and_then(|caller| {
        request
            .extensions_mut()
            .insert(InFlightGuard::take(state::app_data(request), caller.agent.pk)?);
        Ok(caller)
    });
    request.extensions_mut().insert(identity);
}

async fn find_caller(request: &HttpRequest) -> Result<Option<Caller>> {
    let app: &App = state::app_data(request);
    if let Some(value) = request.headers().get(header::AUTHORIZATION) {
        let (scheme, key) = value.to_str().unwrap_or_default().split_once(' ').unwrap_or_default();
        if !scheme.eq_ignore_ascii_case("bearer") {
            return Err(no_key());
        }
        let caller = if request.path() == "/v1/messages" {
            sessions::by_key_for_send(app, key.trim()).await
        } else {
            sessions::by_key(app, key.trim()).await
        };
        return caller.map(Some);
    }
    let Some(cookie) = request.cookie(&cookie_name(app)) else { return Ok(None) };
    check_same_origin(request)?;
    sessions::by_session(app, cookie.value()).await.map(Some)
}

/// Browsers share cookies between the ports of a host, so each server uses its own cookie name.
pub fn cookie_name(app: &App) -> String {
    format!("postroom_{}", hex::encode(&app.signer.derive(&[b"cookie"])[..4]))
}

/// Rejects cross-origin requests. `SameSite` alone would allow a page on another port or subdomain.
pub fn check_same_origin(request: &HttpRequest) -> Result<()> {
    let headers = request.headers();
    let is_foreign =
        headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none");
    if is_foreign || !request.method().is_safe() && !headers.contains_key(INBOX_HEADER) {
        return Err(Error::forbidden(
            "a browser session works only from the inbox's own origin, with the header `X-Postroom-Inbox`",
        ));
    }
    Ok(())
}

fn no_key() -> Error {
    Code::Unauthorized.because("this needs the header `Authorization: Bearer <key>`")
}

/// Extracts the caller without the suspension and permission checks of the `Caller` extractor.
pub struct Identified(pub Caller);

pub fn identified(request: &HttpRequest) -> Result<Caller> {
    request.extensions().get::<Result<Caller>>().cloned().unwrap_or_else(|| Err(no_key()))
}

impl FromRequest for Identified {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(identified(request).map(Self))
    }
}

impl FromRequest for Caller {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(identified(request).and_then(|caller| {
            caller.agent.check_active()?;
            routes::check(&caller.agent, caller.credential.scopes(), || {
                format!("{} {}", request.method(), request.match_pattern().unwrap_or_default())
            })?;
            Ok(caller)
        }))
    }
}
