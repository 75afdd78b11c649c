//! Who is calling: a bearer key, or the inbox's session cookie.

use std::{
    collections::{HashMap, hash_map::Entry},
    future::{Ready, ready},
    time::Duration,
};

use actix_web::{FromRequest, HttpMessage, HttpRequest, dev::Payload, http::header, web::Data};
use parking_lot::Mutex;

use crate::{
    api::{HttpState, customers, scopes},
    domain::ids::AgentPk,
    error::{Code, Error, Result},
    service::{App, Caller, access},
    store::agent_cache::Freshness,
};

/// A small part of the writer's queue, so that no one agent can fill it.
const REQUESTS_PER_AGENT: u32 = 256;
/// A page on another origin cannot add this without a preflight, which this server never grants.
const INBOX_HEADER: &str = "x-postroom-inbox";

pub fn app_data<T: 'static>(request: &HttpRequest) -> &Data<T> {
    request.app_data().expect("given to the route table")
}

#[derive(Default)]
pub struct InFlight(Mutex<HashMap<AgentPk, u32>>);

/// Counts as one request in flight until it is dropped with its request.
struct InFlightGuard(Data<HttpState>, AgentPk);

impl InFlightGuard {
    fn take(state: &Data<HttpState>, agent: AgentPk) -> Result<Self> {
        let mut counts = state.in_flight.0.lock();
        let count = counts.entry(agent).or_default();
        if *count >= REQUESTS_PER_AGENT {
            let message =
                format!("an agent can have {REQUESTS_PER_AGENT} requests under way at once");
            return Err(Error::rate_limited(message, Duration::from_secs(1)));
        }
        *count += 1;
        Ok(Self(state.clone(), agent))
    }
}

impl Drop for InFlightGuard {
    fn drop(&mut self) {
        if let Entry::Occupied(mut count) = self.0.in_flight.0.lock().entry(self.1) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

/// Runs before any extractor, so that a bad key is reported ahead of a bad body.
pub async fn identify(request: &HttpRequest) {
    let Some(found) = find_caller(request).await.transpose() else { return };
    let identity = found.and_then(|caller| {
        request.extensions_mut().insert(InFlightGuard::take(app_data(request), caller.agent.pk)?);
        Ok(caller)
    });
    request.extensions_mut().insert(identity);
}

async fn find_caller(request: &HttpRequest) -> Result<Option<Caller>> {
    let app: &App = app_data(request);
    if let Some(value) = request.headers().get(header::AUTHORIZATION) {
        let (scheme, key) = value.to_str().unwrap_or_default().split_once(' ').unwrap_or_default();
        if !scheme.eq_ignore_ascii_case("bearer") {
            return Err(no_key());
        }
        let freshness =
            if request.path() == "/v1/messages" { Freshness::Recent } else { Freshness::Current };
        return access::by_key(app, key.trim(), freshness).await.map(Some);
    }
    let Some(cookie) = request.cookie(&cookie_name(app)) else { return Ok(None) };
    check_same_origin(request)?;
    access::by_session(app, cookie.value()).await.map(Some)
}

/// Browsers share cookies between the ports of a host, so each server has a name of its own.
pub fn cookie_name(app: &App) -> String {
    format!("postroom_{}", hex::encode(&app.signer.derive(&[b"cookie"])[..4]))
}

/// `SameSite` alone would let in a page on another port or subdomain.
pub fn check_same_origin(request: &HttpRequest) -> Result<()> {
    let headers = request.headers();
    let is_foreign = headers
        .get("sec-fetch-site")
        .is_some_and(|state| state != "same-origin" && state != "none");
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

/// A caller who may be suspended.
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
            if caller.agent.is_customer {
                customers::check_route(request)?;
            }
            scopes::check_route(request, caller.credential.scopes())?;
            Ok(caller)
        }))
    }
}
