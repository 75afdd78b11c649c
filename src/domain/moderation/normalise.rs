//! Normalises obfuscated text before it is scanned.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}' | '\u{feff}')
        || is_combining_mark(c)
}

/// Removes accents, width variants and invisible characters. Unicode tag characters, which a model
/// reads but a person cannot see, become the ASCII characters that they encode.
pub fn visible(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let untag = |c: char| match c {
        '\u{e0020}'..='\u{e007e}' => char::from_u32(u32::from(c) - 0xe0000).unwrap_or(c),
        _ => c,
    };
    text.nfkd().filter(|c| !is_invisible(*c)).map(untag).collect()
}

/// Maps Cyrillic and Greek look-alike letters, and curly quotes, to ASCII.
fn plain(c: char) -> char {
    const DISGUISED: &str = "аеорсухіјѕԁαοινρτυκ‘’“”«»";
    const PLAIN: &str = "aeopcyxijsdaoivptuk''\"\"\"\"";
    DISGUISED.chars().zip(PLAIN.chars()).find(|(from, _)| *from == c).map_or(c, |(_, to)| to)
}

/// Lowercases the text, collapses separators to one space, and joins spaced-out letters.
pub fn phrase(visible: &str) -> String {
    let lower = if visible.is_ascii() {
        visible.to_ascii_lowercase()
    } else {
        visible.to_lowercase().chars().map(plain).collect()
    };
    let (mut out, mut singles) = (String::with_capacity(lower.len() + 1), 0);
    for word in lower
        .split(|c: char| c.is_whitespace() || matches!(c, '_' | '*' | '-' | '\0'))
        .filter(|word| !word.is_empty())
    {
        let is_dotted = word.len() >= 5
            && word.bytes().enumerate().all(|(at, byte)| (byte == b'.') == (at % 2 == 1));
        singles = if word.len() == 1 && word.as_bytes()[0].is_ascii_alphabetic() {
            singles + 1
        } else {
            0
        };
        if singles > 1 {
            out.pop();
        }
        if is_dotted {
            out.extend(word.split('.'));
        } else {
            out.push_str(word);
        }
        out.push(' ');
    }
    out
}
