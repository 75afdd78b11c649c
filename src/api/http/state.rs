//! Shared HTTP state: the route index, and each agent's count of requests in flight.

use std::{
    collections::{HashMap, hash_map::Entry},
    time::Duration,
};

use actix_web::{HttpRequest, web::Data};
use parking_lot::Mutex;

use crate::{
    api::http::route_index::{self, RouteIndex},
    domain::primitives::ids::AgentPk,
    error::{Error, Result},
};

/// State shared by the HTTP workers, in addition to the [`App`](crate::service::app::App).
pub struct HttpState {
    pub route_index: route_index::RouteIndex,
    in_flight: InFlight,
}

impl HttpState {
    pub fn new(document: utoipa::openapi::OpenApi) -> Self {
        Self { route_index: RouteIndex::new(document), in_flight: InFlight::default() }
    }
}

#[derive(Default)]
pub struct InFlight(Mutex<HashMap<AgentPk, u32>>);

/// Counts one in-flight request against an agent's limit. Dropped together with the request.
pub struct InFlightGuard(Data<HttpState>, AgentPk);

impl InFlightGuard {
    pub fn take(state: &Data<HttpState>, agent: AgentPk) -> Result<Self> {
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

/// The limit on one agent's concurrent requests. It is a small fraction of the writer's queue, so
/// that a single agent cannot fill the queue.
const REQUESTS_PER_AGENT: u32 = 256;

pub fn app_data<T: 'static>(request: &HttpRequest) -> &Data<T> {
    request.app_data().expect("given to the route table")
}
