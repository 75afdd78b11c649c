//! Lenient parsing of tool arguments: `"5"` for 5, an object inside a string, `""` for no value.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    domain::primitives::{
        json::{self, RawJson},
        text,
    },
    error::Result,
    service::messages::mailbox::LONGEST_WAIT,
};

const DEFAULT_LIMIT: u16 = 10;
const MAX_LIMIT: u16 = 50;

pub struct Arguments {
    known: RawJson,
    /// Unknown argument names. They are reported to the model, which would otherwise assume that a
    /// misspelled argument took effect.
    pub ignored: Vec<String>,
}

impl Arguments {
    /// Separates known arguments from unknown ones. Matching ignores case and underscores, so
    /// `reply_to` is accepted for `replyTo`.
    pub fn sort(given: &str, names: &[&String]) -> Result<Self> {
        let unquoted = serde_json::from_str::<String>(given).ok();
        let given: BTreeMap<String, RawJson> =
            json::parse_object("arguments", unquoted.as_deref().unwrap_or(given))?;
        let (mut known, mut ignored) = (BTreeMap::new(), Vec::new());
        for (name, value) in given {
            match names.iter().find(|known| known.eq_ignore_ascii_case(&name.replace('_', ""))) {
                Some(name) => drop(known.insert(name, value)),
                None => ignored.push(text::shorten(&name, 40)),
            }
        }
        ignored.truncate(10);
        Ok(Self { known: RawJson::of(&known), ignored })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        json::check_structure(self.known.as_ref(), json::MAX_DEPTH)?;
        json::parse_object("", self.known.as_ref())
    }
}

/// Accepts a value, or a string that contains its JSON. Null and an empty string become `None`.
pub fn lenient<'de, T: DeserializeOwned, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let raw = RawJson::deserialize(deserializer)?;
    let unquoted = serde_json::from_str::<String>(raw.as_ref()).ok();
    let text = unquoted.as_deref().unwrap_or(raw.as_ref()).trim();
    json::check_structure(text, json::MAX_DEPTH - 2).map_err(serde::de::Error::custom)?;
    let text = match text {
        "" | "None" => "null",
        "True" => "true",
        "False" => "false",
        text => text,
    };
    // If parsing fails, parse the original value, so that the error names the expected type.
    serde_json::from_str(text)
        .or_else(|_| serde_json::from_str(raw.as_ref()))
        .map_err(serde::de::Error::custom)
}

/// Accepts a string, or a number converted to one. Null and an empty string become `None`.
pub fn string_or_number<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::Number(number) => Ok(Some(number.to_string())),
        other => Ok(Option::<String>::deserialize(other)
            .map_err(serde::de::Error::custom)?
            .filter(|text| !text.is_empty())),
    }
}

/// Accepts a list, a string that contains a JSON list, or a string of comma-separated names.
pub fn names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    match Value::deserialize(deserializer)? {
        Value::String(text) => Ok(serde_json::from_str(&text).unwrap_or_else(|_| {
            text.split(',')
                .map(str::trim)
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
                .collect()
        })),
        other => {
            Ok(Option::deserialize(other).map_err(serde::de::Error::custom)?.unwrap_or_default())
        }
    }
}

/// Clamps the limit to the allowed range, because an error would only cost the model another call.
pub fn limit(given: Option<f64>) -> u16 {
    (1..=MAX_LIMIT)
        .rfind(|limit| given.unwrap_or(DEFAULT_LIMIT.into()) >= f64::from(*limit))
        .unwrap_or(1)
}

pub fn wait(seconds: Option<f64>) -> Duration {
    Duration::from_secs_f64(seconds.unwrap_or(0.0).clamp(0.0, LONGEST_WAIT.as_secs_f64()))
}
