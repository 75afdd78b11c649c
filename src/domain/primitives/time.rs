//! UTC timestamps with millisecond precision.

use std::{fmt, time::Duration};

use chrono::{DateTime, Datelike, SecondsFormat, Utc};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::ToSchema;

use crate::error::{Error, Result};

/// A moment in UTC, to the millisecond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub struct Timestamp(pub i64);

impl Timestamp {
    pub fn now() -> Self {
        Self(Utc::now().timestamp_millis())
    }

    pub fn parse(field: &str, text: &str) -> Result<Self> {
        let text = text.trim();
        let iso = |format| DateTime::parse_from_str(text, format);
        let time = DateTime::parse_from_rfc3339(text)
            .or_else(|_| iso("%Y-%m-%dT%H:%M:%S%.f%#z"))
            .or_else(|_| iso("%Y-%m-%dT%H:%M%#z"));
        let time = time.map_err(|_| {
            Error::invalid(field, "must be an RFC 3339 time with an offset: 2030-01-31T09:00:00Z")
        })?;
        if time.to_utc().year() > 9999 {
            return Err(Error::invalid(field, "must be before the year 10000"));
        }
        Ok(Self(time.timestamp_millis()))
    }

    /// Returns the start of this UTC day.
    pub fn day(self) -> Self {
        Self(self.0 - self.0.rem_euclid(86_400_000))
    }

    /// Returns the UTC year and month as `YYYYMM`, such as 202612.
    pub fn month(self) -> i64 {
        let time = DateTime::from_timestamp_millis(self.0).unwrap_or_default();
        i64::from(time.year()) * 100 + i64::from(time.month())
    }

    /// Returns zero if `later` is before `self`.
    pub fn until(self, later: Self) -> Duration {
        Duration::from_millis(later.0.saturating_sub(self.0).try_into().unwrap_or(0))
    }

    pub fn plus(self, span: Duration) -> Self {
        Self(self.0.saturating_add(millis(span)))
    }

    pub fn minus(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(millis(span)))
    }
}

fn millis(span: Duration) -> i64 {
    span.as_millis().try_into().unwrap_or(i64::MAX)
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::from_timestamp_millis(self.0).unwrap_or_default();
        f.write_str(&time.to_rfc3339_opts(SecondsFormat::Millis, true))
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        DateTime::<Utc>::deserialize(deserializer).map(|time| Self(time.timestamp_millis()))
    }
}
