//! Reading bodies and queries, within limits, with errors that name the field.

use std::{
    future::{Ready, ready},
    pin::pin,
    time::Duration,
};

use actix_web::{FromRequest, HttpRequest, dev::Payload, error::PayloadError};
use bytes::{Bytes, BytesMut};
use futures_util::{Stream, StreamExt, future::LocalBoxFuture, stream};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::DeserializeOwned};
use tokio::time::timeout;
use url::form_urlencoded;
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        messages::expansion::Expansion,
        primitives::{
            json,
            list::Page,
            text::{excerpt, shorten},
        },
    },
    error::{Code, Error, Result},
    service::app::App,
};

/// For the whole of a body that is held in memory, and for each pause in one that is streamed.
const BODY_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_OFFSET: i64 = 10_000;

fn too_slow() -> Error {
    Code::RequestTimeout.because("the request's body took too long to arrive")
}

pub fn body_stream(
    payload: impl Stream<Item = Result<Bytes, PayloadError>> + Unpin,
) -> impl Stream<Item = Result<Bytes>> {
    stream::try_unfold(payload, async |mut payload| {
        let chunk = timeout(BODY_TIMEOUT, payload.next()).await.map_err(|_| too_slow())?;
        Ok(chunk.transpose().map_err(cut_off)?.map(|chunk| (chunk, payload)))
    })
}

#[expect(clippy::needless_pass_by_value, reason = "for `map_err`")]
fn cut_off(error: PayloadError) -> Error {
    Code::ValidationError.because(format!("the request's body was cut off: {error}"))
}

pub async fn read_body(
    payload: impl Stream<Item = Result<Bytes, PayloadError>>,
    max_bytes: usize,
) -> Result<Bytes> {
    let collect = async {
        let (mut payload, mut body) = (pin!(payload), BytesMut::new());
        while let Some(chunk) = payload.next().await.transpose().map_err(cut_off)? {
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

/// JSON in either direction. A body is read as JSON whatever its `Content-Type` says.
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

/// An empty parameter counts as absent.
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

/// A boolean in a query, as any language prints one.
#[derive(Clone, Copy, Default, ToSchema)]
pub struct Flag(pub bool);

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(Self(true)),
            "false" | "0" => Ok(Self(false)),
            _ => Err(serde::de::Error::custom("expected `true` or `false`")),
        }
    }
}

/// A limit above the most is lowered to it.
pub fn limit(given: Option<i64>, default: i64, most: i64) -> Result<i64> {
    match given.unwrap_or(default) {
        ..1 => Err(Error::invalid("limit", "must be at least 1")),
        limit => Ok(limit.min(most)),
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    limit: Option<i64>,
    /// At most 10,000.
    offset: Option<i64>,
}

impl Paging {
    pub fn page(&self, default: i64, most: i64) -> Result<Page> {
        let offset = self.offset.unwrap_or(0);
        if !(0..=MAX_OFFSET).contains(&offset) {
            return Err(Error::invalid("offset", format!("must be from 0 to {MAX_OFFSET}")));
        }
        Ok(Page { limit: limit(self.limit, default, most)?, offset })
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Include {
    /// Any of `sender`, `reply_to` and `html`, with commas between.
    include: Option<String>,
}

impl Include {
    pub fn expansion(&self, app: &App) -> Result<Expansion> {
        let mut expansion = Expansion::default();
        for part in self.include.iter().flat_map(|parts| parts.split(',')) {
            match part.trim() {
                "sender" => expansion.sender = Some(app.base.clone()),
                "reply_to" => expansion.reply_to = true,
                "html" => expansion.html = true,
                "" => {}
                other => {
                    let problem = format!(
                        "can have `sender`, `reply_to` and `html`, but not {}",
                        excerpt(other)
                    );
                    return Err(Error::invalid("include", problem));
                }
            }
        }
        Ok(expansion)
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OnBehalf {
    /// For an owner: read as this agent of yours.
    pub agent: Option<String>,
}
