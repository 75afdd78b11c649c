//! Everything that the client commands print goes through here, because others wrote some of it.

use std::{
    fmt::Write as _,
    io::{self, Write},
};

use serde_json::Value;

/// What a terminal would obey, or use to reorder a line.
fn is_dangerous(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// Shows control characters, other than line breaks and tabs, as escapes.
pub fn escape_controls(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.replace("\r\n", "\n").chars() {
        if is_dangerous(c) && !matches!(c, '\n' | '\t') {
            safe.extend(c.escape_default())
        } else {
            safe.push(c)
        }
    }
    safe
}

pub fn text(text: &str) -> io::Result<()> {
    writeln!(io::stdout(), "{}", escape_controls(text))
}

/// The same JSON on one line. Outside strings it can hold only white space, and inside them an
/// escape means the same as the character.
pub fn json(json: &str) -> io::Result<()> {
    let mut line = String::with_capacity(json.len());
    for c in json.chars() {
        match c {
            '\n' | '\r' | '\t' => line.push(' '),
            _ if is_dangerous(c) => drop(write!(line, "\\u{:04x}", u32::from(c))),
            _ => line.push(c),
        }
    }
    writeln!(io::stdout(), "{line}")
}

/// A field of an answer as text; `-` if it is null or missing.
pub fn field(value: &Value, pointer: &str) -> String {
    match value.pointer(pointer) {
        Some(Value::String(text)) => text.clone(),
        Some(Value::Null) | None => "-".to_owned(),
        Some(other) => other.to_string(),
    }
}
