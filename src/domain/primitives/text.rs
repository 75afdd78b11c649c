//! Validation of short strings from users, such as names, notes and links.

use crate::error::{Error, Result};

/// Trims the text, and requires one non-empty line.
pub fn line(field: &str, text: &str, max_chars: usize) -> Result<String> {
    if text.trim().contains(char::is_control) {
        return Err(Error::invalid(field, "must be one line with no control characters"));
    }
    multiline(field, Some(text), max_chars)?
        .ok_or_else(|| Error::invalid(field, "must not be empty"))
}

/// Like [`line`], but returns `None` for blank text.
pub fn optional_line(field: &str, text: Option<&str>, max_chars: usize) -> Result<Option<String>> {
    text.filter(|text| !text.trim().is_empty()).map(|text| line(field, text, max_chars)).transpose()
}

/// Trims the text, and allows several lines. Returns `None` for blank text.
pub fn multiline(field: &str, text: Option<&str>, max_chars: usize) -> Result<Option<String>> {
    let text = text.unwrap_or_default().trim();
    if text.contains('\0') {
        return Err(Error::invalid(field, "must not contain NUL"));
    }
    if text.chars().count() > max_chars {
        return Err(Error::invalid(field, format_args!("must be at most {max_chars} characters")));
    }
    Ok((!text.is_empty()).then(|| text.to_owned()))
}

/// Requires an http or https URL. Others, such as `javascript:`, are unsafe in a page.
pub fn web_url(field: &str, text: &str) -> Result<String> {
    let text = line(field, text, 2048)?;
    match url::Url::parse(&text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(text),
        _ => Err(Error::invalid(field, "must be an http or https URL")),
    }
}

/// Requires an e-mail address with no display name, and lowercases it.
pub fn email(field: &str, text: &str) -> Result<String> {
    let text = line(field, text, 254)?.to_lowercase();
    match text.parse::<lettre::Address>() {
        Ok(_) => Ok(text),
        Err(_) => Err(Error::invalid(field, "must be an e-mail address like ada@example.com")),
    }
}

/// Converts any text to one line, for input that cannot be rejected. Returns `None` if blank.
pub fn to_single_line(text: &str, max_chars: usize) -> Option<String> {
    let words: Vec<&str> = text
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    (!words.is_empty()).then(|| shorten(&words.join(" "), max_chars - 1))
}

/// Returns the first `max_chars` characters, with an ellipsis if there were more.
pub fn shorten(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Quotes, shortens and escapes a user's text for use in an error or a log line.
pub fn excerpt(text: &str) -> String {
    format!("`{}`", shorten(text, 80).escape_debug())
}

/// Puts `> ` before each line, so that no line of someone's text can pass for one around it.
pub fn quote(text: &str) -> String {
    let is_line_break =
        |c| matches!(c, '\n'..='\r' | '\u{1c}'..='\u{1e}' | '\u{85}' | '\u{2028}' | '\u{2029}');
    let lines: Vec<String> =
        text.replace("\r\n", "\n").split(is_line_break).map(|line| format!("> {line}")).collect();
    lines.join("\n")
}

/// Returns what a reader who has seen `shown` needs in order to see `text`. Lines that have changed
/// are given again.
pub fn addition(shown: &str, text: &str) -> String {
    if let Some(rest) = text.strip_prefix(shown) {
        return rest.to_owned();
    }
    let unchanged = shown.bytes().zip(text.bytes()).take_while(|(old, new)| old == new).count();
    let line_start = text.as_bytes()[..unchanged].iter().rposition(|byte| *byte == b'\n');
    format!("\n{}", &text[line_start.map_or(0, |at| at + 1)..])
}
