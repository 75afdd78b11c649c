//! Extractors for bodies and query strings, with size and time limits. Errors name the bad field.

use std::{
    future::{Ready, ready},
    pin::pin,
    time::Duration,
};

use actix_web::{FromRequest, HttpRequest, dev::Payload, error::PayloadError};
use bytes::{Bytes, BytesMut};
use futures_util::{Stream, StreamExt, future::LocalBoxFuture, stream};
use serde::{Serialize, Serializer, de::DeserializeOwned};
use tokio::time::timeout;
use url::form_urlencoded;

use crate::{
    domain::primitives::{json, text::shorten},
    error::{Code, Error, Result},
};

/// The time limit for reading a whole buffered body, or each chunk of a streamed one.
const BODY_TIMEOUT: Duration = Duration::from_secs(30);

fn too_slow() -> Error {
    Code::RequestTimeout.because("the request's body took too long to arrive")
}

pub fn body_stream(
    payload: impl Stream<Item = Result<Bytes, PayloadError>> + Unpin,
) -> impl Stream<Item = Result<Bytes>> {
    stream::try_unfold(payload, async |mut payload| {
        let chunk = timeout(BODY_TIMEOUT, payload.next()).await.map_err(|_| too_slow())?;
        Ok(chunk.transpose().map_err(truncated_body_error)?.map(|chunk| (chunk, payload)))
    })
}

#[expect(clippy::needless_pass_by_value, reason = "for `map_err`")]
fn truncated_body_error(error: PayloadError) -> Error {
    Code::ValidationError.because(format!("the request's body was cut off: {error}"))
}

pub async fn read_body(
    payload: impl Stream<Item = Result<Bytes, PayloadError>>,
    max_bytes: usize,
) -> Result<Bytes> {
    let collect = async {
        let (mut payload, mut body) = (pin!(payload), BytesMut::new());
        while let Some(chunk) = payload.next().await.transpose().map_err(truncated_body_error)? {
            if body.len() + chunk.len() > max_bytes {
                return Err(Code::PayloadTooLarge
                    .because(format!("the body is over the limit of {max_bytes} bytes")));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body.freeze())
    };
    timeout(BODY_TIMEOUT, collect).await.map_err(|_| too_slow())?
}

/// A JSON request or response body. A request is parsed as JSON regardless of its `Content-Type`.
pub struct Json<T>(pub T);

impl<T: Serialize> Serialize for Json<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<T: DeserializeOwned> FromRequest for Json<T> {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(_: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let payload = payload.take();
        Box::pin(async { json::parse_body(&read_body(payload, json::MAX_BYTES).await?).map(Self) })
    }
}

/// Extracts the query string. An empty parameter counts as absent.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned> Query<T> {
    fn parse(query: &str) -> Result<Self> {
        let mut given = form_urlencoded::Serializer::new(String::new());
        for (name, value) in
            form_urlencoded::parse(query.as_bytes()).filter(|(_, value)| !value.is_empty())
        {
            if value.contains('\0') {
                return Err(Error::invalid(&shorten(&name, 80), "must not contain NUL"));
            }
            given.append_pair(&name, &value);
        }
        let given = given.finish();
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(given.as_bytes()));
        serde_path_to_error::deserialize(pairs).map(Self).map_err(|error| {
            let problem = shorten(&error.inner().to_string(), 300);
            match error.path().to_string().as_str() {
                "." => Code::ValidationError.because(format!("the query is not valid: {problem}")),
                name => Error::invalid(name, format!("is not valid: {problem}")),
            }
        })
    }
}

impl<T: DeserializeOwned> FromRequest for Query<T> {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::parse(request.query_string()))
    }
}
