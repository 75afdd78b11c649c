//! `Idempotency-Key` middleware: a repeated POST gets the first request's response.
//!
//! The key is claimed before the handler runs, and the response is stored afterwards. A crash in
//! between can lose the response, but the request never takes effect twice.

use std::time::Duration;

use actix_web::{
    HttpRequest, HttpResponse,
    body::{self, BoxBody},
    dev::{Payload, ServiceRequest, ServiceResponse},
    http::{Method, StatusCode},
    middleware::Next,
    web::Data,
};
use bytes::Bytes;
use chacha20poly1305::{KeyInit, XChaCha20Poly1305, aead::Aead};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    api::http::{
        auth,
        extract::read_body,
        response::{self, REPLAYED},
        state,
    },
    domain::{
        email::inbound,
        primitives::{json, secret::Digest},
    },
    error::{Code, Error, Result},
    service::{app::App, system::idempotency},
};

/// The interval and number of attempts with which a retry polls for the first request to finish.
const POLLING: (Duration, u32) = (Duration::from_millis(50), 100);
const NONCE_BYTES: usize = 24;

#[derive(Serialize, Deserialize)]
enum Stage {
    /// No response is stored yet. `send` is the request body of a send with a `client_msg_id`, the
    /// only kind of request that is safe to run again.
    Started {
        send: Option<String>,
    },
    Answered {
        status: u16,
        headers: Vec<(String, String)>,
        body: String,
    },
}

struct Claim {
    app: Data<App>,
    hash: Digest,
    fingerprint: Digest,
    /// Encrypts the stored record, because a response may contain a new API key. The cipher's key
    /// is derived from the `Idempotency-Key`, which is not stored.
    cipher: XChaCha20Poly1305,
}

enum Decision {
    Run(Claim, Bytes),
    Replay(HttpResponse),
}

pub async fn deduplicate(
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    if request.method() != Method::POST || !request.headers().contains_key("idempotency-key") {
        return next.call(request).await;
    }
    // Spawned, so that the outcome is recorded even if the client disconnects.
    let task = actix::spawn(async move {
        let (head, payload) = request.parts_mut();
        match decide(head, payload.take()).await {
            Err(error) => Ok(request.error_response(error)),
            Ok(Decision::Replay(response)) => Ok(request.into_response(response)),
            Ok(Decision::Run(claim, body)) => {
                request.set_payload(Payload::from(body));
                claim.store_outcome(next.call(request).await?).await
            }
        }
    });
    task.await.map_err(Error::internal)?
}

async fn decide(request: &HttpRequest, payload: Payload) -> Result<Decision> {
    let key = request.headers().get("idempotency-key").map_or(&[][..], |key| key.as_bytes());
    if !(1..=255).contains(&key.len()) {
        return Err(Error::invalid("Idempotency-Key", "must be 1 to 255 characters"));
    }
    let is_email = request.path() == "/v1/email/inbound"
        && auth::identified(request).is_ok_and(|caller| caller.agent.is_admin);
    let body =
        read_body(payload, if is_email { inbound::MAX_BYTES } else { json::MAX_BYTES }).await?;
    let is_send = is_send(request);
    let claim = Claim::new(request, key, fingerprint(request, &body, is_send))?;
    // A draft needs no `client_msg_id`, and without one it is not safe to run again.
    let has_id =
        || json::parse_body::<Value>(&body).is_ok_and(|send| send["client_msg_id"].is_string());
    let send =
        if is_send && has_id() { Some(json::decode_text(&body)?.into_owned()) } else { None };
    let started = Stage::Started { send };
    for _ in 0..POLLING.1 {
        match claim.try_claim(&started).await? {
            None => return Ok(Decision::Run(claim, body)),
            Some(Stage::Started { send: Some(first) }) => {
                return Ok(Decision::Run(claim, first.into()));
            }
            Some(Stage::Started { send: None }) => tokio::time::sleep(POLLING.0).await,
            Some(Stage::Answered { status, headers, body }) => {
                let mut response =
                    HttpResponse::build(StatusCode::from_u16(status).map_err(Error::internal)?);
                for header in headers {
                    response.append_header(header);
                }
                return Ok(Decision::Replay(response.insert_header(REPLAYED).body(body)));
            }
        }
    }
    Err(Code::IdempotencyOutcomeUnknown.because(
        "the first request with this `Idempotency-Key` has not finished; check whether it took effect",
    ))
}

/// Hashes the path, query and body. Ignores a send's `client_msg_id`, because the clients generate
/// a new one for each call, even when they reuse an `Idempotency-Key`.
fn fingerprint(request: &HttpRequest, body: &[u8], is_send: bool) -> Digest {
    let parsed = json::parse_body::<serde_json::Map<String, Value>>(body).map(|mut fields| {
        fields.retain(|name, _| !is_send || name != "client_msg_id");
        Value::Object(fields).to_string()
    });
    let body = parsed.as_ref().map_or(body, String::as_bytes);
    Digest::of_parts(&[request.path().as_bytes(), request.query_string().as_bytes(), body])
}

impl Claim {
    /// Idempotency keys are scoped to the caller. Unauthenticated requests are scoped by their
    /// fingerprint, so only identical requests share a key.
    fn new(request: &HttpRequest, key: &[u8], fingerprint: Digest) -> Result<Self> {
        let app = state::app_data::<App>(request).clone();
        let scope = match auth::identified(request) {
            Ok(caller) => {
                caller.agent.check_active()?;
                // An API key with fewer scopes must not get the response stored for one with more.
                let key = caller.credential.added_key.map(|key| key.id.to_string());
                key.unwrap_or_else(|| caller.agent.id.to_string())
            }
            Err(error) if error.code == Code::Unauthorized && is_open(request) => {
                fingerprint.as_ref().to_owned()
            }
            Err(error) => return Err(error),
        };
        let hash = Digest::of_parts(&[scope.as_bytes(), key]);
        let cipher = XChaCha20Poly1305::new(
            &app.signer.derive(&[b"idempotency", scope.as_bytes(), key]).into(),
        );
        Ok(Self { app, hash, fingerprint, cipher })
    }

    fn encrypt(&self, stage: &Stage) -> Result<Vec<u8>> {
        let nonce: [u8; NONCE_BYTES] = rand::random();
        let sealed = self
            .cipher
            .encrypt(&nonce.into(), &*serde_json::to_vec(stage)?)
            .map_err(Error::internal)?;
        Ok([&nonce[..], &sealed].concat())
    }

    fn decrypt(&self, sealed: &[u8]) -> Result<Stage> {
        let (nonce, sealed) = sealed
            .split_first_chunk::<NONCE_BYTES>()
            .ok_or_else(|| Error::internal("a record has no nonce"))?;
        Ok(serde_json::from_slice(
            &self.cipher.decrypt(&(*nonce).into(), sealed).map_err(Error::internal)?,
        )?)
    }

    /// Claims the key and returns `None`, or returns the stage of the request that has the claim.
    async fn try_claim(&self, started: &Stage) -> Result<Option<Stage>> {
        let first =
            idempotency::claim(&self.app, self.hash, self.fingerprint, self.encrypt(started)?)
                .await?;
        first.map(|sealed| self.decrypt(&sealed)).transpose()
    }

    /// Stores the response, or releases the key if the client may retry. A send that failed with a
    /// server error keeps its claim, because it may have committed.
    async fn store_outcome(self, response: ServiceResponse) -> actix_web::Result<ServiceResponse> {
        // An event stream is not stored. A retry replays the send and streams the same reply.
        if response.headers().get("content-type").is_some_and(|kind| kind == response::EVENT_STREAM)
        {
            return Ok(response);
        }
        let (request, response) = response.into_parts();
        let (head, body) = response.into_parts();
        let body = body::to_bytes(body).await.map_err(Error::internal)?;
        let (hash, status) = (self.hash, head.status().as_u16());
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        // An unauthenticated client must not be able to fill the disk with error responses.
        let is_kept = status < 400
            || !matches!(status, 400..=402 | 408 | 429 | 500..)
                && auth::identified(&request).is_ok();
        let stored = match status {
            500.. if is_send(&request) => Ok(()),
            _ if !is_kept => idempotency::release(&self.app, hash).await,
            _ => {
                let headers = head
                    .headers()
                    .iter()
                    .map(|(name, value)| (name.to_string(), text(value.as_bytes())));
                let sealed = self.encrypt(&Stage::Answered {
                    status,
                    headers: headers.collect(),
                    body: text(&body),
                })?;
                idempotency::save_outcome(&self.app, hash, sealed).await
            }
        };
        if let Err(error) = stored {
            log::error!("cannot store the outcome for an Idempotency-Key: {error}");
        }
        Ok(ServiceResponse::new(request, head.set_body(body).map_into_boxed_body()))
    }
}

/// Returns whether the route accepts unauthenticated requests.
fn is_open(request: &HttpRequest) -> bool {
    state::app_data::<state::HttpState>(request).route_index.is_public_post(request.path())
}

fn is_send(request: &HttpRequest) -> bool {
    matches!(request.path(), "/v1/messages" | "/v1/messages/stream")
}
