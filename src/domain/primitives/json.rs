//! Parses JSON from clients, and preserves parts of it verbatim.

use std::{borrow::Cow, str::FromStr, sync::Arc};

use serde::{Deserialize, Deserializer, Serialize, de::DeserializeOwned};
use serde_json::{error::Category, value::RawValue};

use crate::{
    domain::primitives::text::{excerpt, shorten},
    error::{Code, Error, Result},
};

/// The largest request body or socket frame.
pub const MAX_BYTES: usize = 1024 * 1024;
pub const MAX_DEPTH: usize = 64;

/// JSON kept as its original text, which preserves big integers, key order and escapes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RawJson(Arc<RawValue>);

/// Compares the text, so spacing and key order count.
impl PartialEq for RawJson {
    fn eq(&self, other: &Self) -> bool {
        self.0.get() == other.0.get()
    }
}

impl RawJson {
    pub fn of(value: &impl Serialize) -> Self {
        Self(serde_json::value::to_raw_value(value).expect("our own types serialise").into())
    }

    /// Returns `None` for an empty list, so that it takes no space in the database.
    pub fn of_list(items: &[impl Serialize]) -> Option<Self> {
        (!items.is_empty()).then(|| Self::of(&items))
    }

    /// Reads back what [`Self::of_list`] wrote.
    pub fn decode_list<T: DeserializeOwned>(list: Option<&Self>) -> Result<Vec<T>> {
        list.map_or(Ok(Vec::new()), Self::decode)
    }

    pub fn is_object(&self) -> bool {
        self.as_ref().starts_with('{')
    }

    /// Appends each key and each string, on a line of its own, repeated keys included.
    pub fn push_strings(&self, out: &mut String) {
        let mut rest = self.as_ref();
        while let Some(start) = rest.find('"') {
            let mut strings =
                serde_json::Deserializer::from_str(&rest[start..]).into_iter::<String>();
            let Some(Ok(string)) = strings.next() else { return };
            out.extend([&string, "\n"]);
            rest = &rest[start + strings.byte_offset()..];
        }
    }

    /// Reads back JSON that this server wrote.
    pub fn decode<T: DeserializeOwned>(&self) -> Result<T> {
        Ok(serde_json::from_str(self.as_ref())?)
    }
}

impl AsRef<str> for RawJson {
    fn as_ref(&self) -> &str {
        self.0.get()
    }
}

impl FromStr for RawJson {
    type Err = serde_json::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        serde_json::from_str(text)
    }
}

/// For PATCH fields: absent is `None`, and `null` is `Some(None)`.
pub fn nullable<'de, T, D>(deserializer: D) -> Result<Option<Option<T>>, D::Error>
where
    T: Deserialize<'de>,
    D: Deserializer<'de>,
{
    Option::deserialize(deserializer).map(Some)
}

fn malformed(message: impl Into<String>) -> Error {
    Code::ValidationError.because(message)
}

/// Decodes UTF-8, or the UTF-16 that a byte-order mark announces, as Windows tools write it.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        let text = String::from_utf16(&units).ok().filter(|_| odd.is_empty());
        text.map(Cow::Owned).ok_or_else(|| malformed("the text is marked as UTF-16 but is not"))
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            str::from_utf8(rest).map(Cow::Borrowed).map_err(|error| {
                let at = error.valid_up_to();
                malformed(format!("the text is not UTF-8 (at byte {at}); save it as UTF-8"))
            })
        }
    }
}

/// Parses a request body. An empty one counts as `{}`.
pub fn parse_body<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let text = decode_text(bytes)?;
    let text = if text.trim().is_empty() { "{}" } else { &text };
    check_structure(text, MAX_DEPTH)?;
    parse_object("", text)
}

/// Parses a JSON object that sits at `path`, with errors that name the field.
pub fn parse_object<T: DeserializeOwned>(path: &str, text: &str) -> Result<T> {
    if !text.trim_start().starts_with('{') {
        let start = excerpt(&shorten(text.trim_start(), 12));
        let name = if path.is_empty() { "the body" } else { &format!("`{path}`") };
        return Err(malformed(format!("{name} must be a JSON object, but starts with {start}")));
    }
    // Tracking the path costs time, so it is done only for input that has already failed.
    serde_json::from_str(text).map_err(|error| explain::<T>(path, text, &error))
}

/// Replaces serde's type names with JSON terms in error messages.
const PLAIN_WORDS: [(&str, &str); 8] = [
    ("expected u32", "expected a whole number from 0"),
    ("expected f64", "expected a number"),
    ("expected i64", "expected a whole number"),
    ("expected u64", "expected a whole number from 0"),
    ("expected u16", "expected a whole number from 0 to 65535"),
    ("expected a sequence", "expected a list"),
    ("type: sequence", "type: list"),
    ("type: map", "type: object"),
];

fn explain<T: DeserializeOwned>(path: &str, text: &str, error: &serde_json::Error) -> Error {
    let problem = error.to_string();
    if error.classify() != Category::Data {
        return malformed(format!("the JSON is malformed: {problem}"));
    }
    let problem = shorten(problem.rsplit_once(" at line ").map_or(&*problem, |(why, _)| why), 300);
    let problem =
        PLAIN_WORDS.iter().fold(problem, |problem, (rust, plain)| problem.replace(rust, plain));
    let tracked =
        serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_str(text));
    let inner = tracked.err().map(|error| error.path().to_string()).unwrap_or_default();
    match format!("{path}.{inner}").trim_matches('.') {
        "" => malformed(problem),
        field => Error::invalid(&shorten(field, 80), format_args!("is not valid: {problem}")),
    }
}

/// Rejects deep nesting and lone surrogates, neither of which serde checks in raw or ignored
/// values. Other errors are left to the parser.
pub fn check_structure(text: &str, max_depth: usize) -> Result<()> {
    let (mut rest, mut depth, mut in_string) = (text.as_bytes(), 0usize, false);
    while let [byte, tail @ ..] = rest {
        rest = match (byte, in_string) {
            (b'\\', true) => after_escape(rest)?,
            _ => tail,
        };
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'{' | b'[', false) => depth += 1,
            (b'}' | b']', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > max_depth {
            return Err(malformed(format!("the JSON is nested more than {MAX_DEPTH} levels deep")));
        }
    }
    Ok(())
}

fn after_escape(escape: &[u8]) -> Result<&[u8]> {
    let unit_at = |start: usize| {
        let digits = escape.get(start..start + 6)?.strip_prefix(b"\\u")?;
        u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
    };
    match (unit_at(0), unit_at(6)) {
        (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => Ok(&escape[12..]),
        (Some(unit @ 0xD800..=0xDFFF), _) => {
            Err(malformed(format!("the JSON has a lone surrogate, \\u{unit:04x}")))
        }
        _ => Ok(escape.get(2..).unwrap_or_default()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::Value;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn check_structure_agrees_with_a_strict_parser_on_strings(
            inside in r#"(\\ud83d|\\ude00|\\u0041|\\\\|\\"|ud800|\[|é){0,8}"#
        ) {
            let text = format!("\"{inside}\"");
            prop_assert_eq!(check_structure(&text, 0).is_ok(), serde_json::from_str::<String>(&text).is_ok());
        }

        #[test]
        fn any_bytes_parse_or_give_a_validation_error(
            start in prop::sample::select(vec![&b""[..], b"{\"a\":\"\\", b"\xFF\xFE", b"{\"a\":["]),
            rest in prop::collection::vec(any::<u8>(), 0..24),
        ) {
            match parse_body::<Value>(&[start, &rest].concat()) {
                Ok(value) => prop_assert!(value.is_object()),
                Err(error) => prop_assert_eq!(error.code, Code::ValidationError),
            }
        }
    }

    #[test]
    fn depth_is_limited_exactly() {
        let nested = |depth: usize| "[".repeat(depth) + &"]".repeat(depth);
        assert!(check_structure(&nested(MAX_DEPTH), MAX_DEPTH).is_ok());
        assert!(check_structure(&nested(MAX_DEPTH + 1), MAX_DEPTH).is_err());
    }
}
