//! Repairs headers that a mailer split into encoded words in the middle of a character.
//!
//! RFC 2047 forbids this, and the parser decodes each word separately, so such words are joined
//! first.

use std::sync::LazyLock;

use base64::{Engine, prelude::BASE64_STANDARD};
use mail_parser::{Message, parsers::MessageStream};
use regex::bytes::{Captures, Regex};

const WORD: &str = r"=\?([\w-]+)\?([bBqQ])\?([!->@-~]*\?=)";

static ONE: LazyLock<Regex> = LazyLock::new(|| compile(WORD));
static SEVERAL: LazyLock<Regex> = LazyLock::new(|| compile(&format!(r"{WORD}(?:\s*{WORD})+")));

fn compile(pattern: &str) -> Regex {
    Regex::new(&format!("(?-u){pattern}")).expect("the pattern is fixed")
}

/// Returns a repaired copy of the whole e-mail, or `None` if no header needed repair.
pub fn repair(mail: &Message<'_>) -> Option<Vec<u8>> {
    let (raw, mut repaired, mut copied) = (mail.raw_message(), Vec::new(), 0);
    for header in mail.parts.iter().flat_map(|part| &part.headers) {
        let start = header.offset_start as usize;
        let value = raw.get(start..header.offset_end as usize).filter(|_| start >= copied);
        for words in SEVERAL.find_iter(value.unwrap_or_default()) {
            if let Some(word) = joined(words.as_bytes()) {
                repaired.extend([&raw[copied..start + words.start()], word.as_bytes()].concat());
                copied = start + words.end();
            }
        }
    }
    (copied > 0).then(|| [&repaired, &raw[copied..]].concat())
}

fn joined(words: &[u8]) -> Option<String> {
    let words: Vec<Captures<'_>> = ONE.captures_iter(words).collect();
    let charset = &words.first()?[1];
    let is_cut = |word: &Captures<'_>| {
        MessageStream::new(&word[0][1..])
            .decode_rfc2047()
            .is_some_and(|text| text.contains(char::REPLACEMENT_CHARACTER))
    };
    if !words.iter().any(is_cut) || !words.iter().all(|word| word[1].eq_ignore_ascii_case(charset))
    {
        return None;
    }
    let decode = |word: &Captures<'_>| match &word[2] {
        b"b" | b"B" => MessageStream::new(&word[3]).decode_base64_word(),
        _ => MessageStream::new(&word[3]).decode_quoted_printable_word(),
    };
    let bytes = words.iter().map(decode).collect::<Option<Vec<_>>>()?.concat();
    Some(format!("=?{}?B?{}?=", String::from_utf8_lossy(charset), BASE64_STANDARD.encode(bytes)))
}
