//! Output for the client commands. It escapes control characters, since messages are untrusted.

use std::{
    fmt::Write as _,
    io::{self, Write},
};

use serde_json::Value;

/// Returns whether `c` can control a terminal, or break or reorder a line.
fn is_dangerous(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// Escapes control characters other than line breaks and tabs.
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

/// Prints JSON on one line without changing its value. Raw line breaks and tabs occur only outside
/// strings, so they become spaces. Other unsafe characters occur only inside, and are escaped.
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

/// Returns the field at a JSON pointer as text, or `-` if it is null or missing.
pub fn field(value: &Value, pointer: &str) -> String {
    match value.pointer(pointer) {
        Some(Value::String(text)) => text.clone(),
        Some(Value::Null) | None => "-".to_owned(),
        Some(other) => other.to_string(),
    }
}

/// Prints a line to stderr. Unlike `eprintln!`, it does not panic if the terminal has been closed.
pub fn log(line: &str) {
    writeln!(io::stderr(), "{}", escape_controls(line)).ok();
}
