//! Extracts the text of an e-mail, without the quoted history.

use mail_parser::{Message, MessagePart, MimeHeaders, decoders::charsets::map::charset_decoder};

use crate::domain::email::{html, structure};

/// How much of the body is read. Far above a message's limit, because HTML is mostly markup.
const MAX_BYTES: usize = 512 * 1024;

pub fn text_of(mail: &Message<'_>) -> String {
    let joined = |parts: Vec<&MessagePart<'_>>| {
        let mut bytes_left = MAX_BYTES;
        let texts = parts.into_iter().filter_map(|part| part_text(mail, part, &mut bytes_left));
        texts.collect::<Vec<_>>().join("\n\n")
    };
    let mut text = joined(mail.text_bodies().collect());
    if text.trim().is_empty() {
        text = joined(mail.html_bodies().collect());
    }
    let is_nameless = |part: &&MessagePart<'_>| {
        part.attachment_name().is_none() && structure::attached_mail_type(part).is_none()
    };
    // The parser treats the last part of a truncated e-mail as an attachment.
    if text.trim().is_empty() {
        text = joined(mail.attachments().filter(is_nameless).collect());
    }
    let subject = mail.subject().unwrap_or_default().to_lowercase();
    // In a forwarded e-mail the quoted text is the content, so it is kept.
    if ["fw:", "fwd:", "wg:", "tr:"].iter().any(|mark| subject.starts_with(mark)) {
        return text.trim().to_owned();
    }
    without_history(
        &text,
        !mail.in_reply_to().is_empty()
            || !mail.references().is_empty()
            || subject.starts_with("re:"),
    )
}

fn part_text(mail: &Message<'_>, part: &MessagePart<'_>, bytes_left: &mut usize) -> Option<String> {
    let has_param = |name: &str, value: &str| {
        part.content_type()
            .and_then(|kind| kind.attribute(name))
            .is_some_and(|given| given.eq_ignore_ascii_case(value))
    };
    let parsed = part.text_contents().filter(|_| part.is_text() && *bytes_left > 0)?;
    let is_unlabelled = has_param("charset", "us-ascii")
        || part.content_type().is_none_or(|kind| !kind.has_attribute("charset"));
    let guessed =
        (is_unlabelled && !parsed.is_ascii()).then(|| guess(structure::exact_bytes(mail, part)));
    let whole = guessed.as_deref().unwrap_or(parsed);
    let text = whole[..whole.floor_char_boundary(*bytes_left)].replace("\r\n", "\n");
    *bytes_left = bytes_left.saturating_sub(whole.len());
    Some(if part.is_text_html() {
        html::to_text(&text)
    } else if has_param("format", "flowed") {
        unflow(&text, has_param("delsp", "yes"))
    } else {
        text
    })
}

/// Decodes text that has no declared charset as e-mail clients do: UTF-8, or else Windows-1252.
fn guess(bytes: Vec<u8>) -> String {
    let western = charset_decoder(b"windows-1252");
    String::from_utf8(bytes)
        .unwrap_or_else(|error| western.map(|decode| decode(error.as_bytes())).unwrap_or_default())
}

/// Joins flowed lines (RFC 3676): a line that ends in a space continues on the next line, if that
/// has the same quote depth.
fn unflow(text: &str, drops_space: bool) -> String {
    let (mut out, mut open_at) = (String::with_capacity(text.len()), None);
    for line in text.lines() {
        let depth = line.len() - line.trim_start_matches('>').len();
        let words = line[depth..].strip_prefix(' ').unwrap_or(&line[depth..]);
        if open_at != Some(depth) {
            out.extend(["\n", &line[..depth], if depth > 0 { " " } else { "" }]);
        }
        open_at = (words.ends_with(' ') && words != "-- ").then_some(depth);
        out.push_str(&words[..words.len() - usize::from(open_at.is_some() && drops_space)]);
    }
    out
}

/// Removes quoted history from the end. Quotes with inline replies between them are kept.
fn without_history(text: &str, is_reply: bool) -> String {
    let lines: Vec<&str> = text.lines().map(str::trim_end).collect();
    let mut end = (0..lines.len())
        .find(|at| starts_unmarked_history(&lines[*at..], is_reply))
        .unwrap_or(lines.len());
    let signature = lines[..end]
        .iter()
        .rposition(|line| *line == "--")
        .filter(|at| lines[*at..end].iter().all(|line| !line.starts_with('>')));
    let signature = signature.map_or(&[][..], |at| &lines[at..end]);
    end -= signature.len();
    let written = lines[..end]
        .iter()
        .rposition(|line| !line.is_empty() && !line.starts_with('>'))
        .map_or(0, |last| last + 1);
    // In an e-mail that is not a reply, lines that start with `>` may be shell commands.
    let is_history = is_reply || attribution_lines(&lines[..written]) > 0;
    if is_history && lines[written..end].iter().any(|line| line.starts_with('>')) {
        end = written - attribution_lines(&lines[..written]);
    }
    let own = lines[..end].join("\n");
    if own.trim().is_empty() {
        text.trim().to_owned()
    } else {
        format!("{}\n\n{}", own.trim(), signature.join("\n")).trim().to_owned()
    }
}

/// Returns whether `lines` start with history that has no `>` prefixes. Outlook and Yahoo mark only
/// where the quote begins.
fn starts_unmarked_history(lines: &[&str], is_reply: bool) -> bool {
    if is_reply && lines[0].trim_start().starts_with("On ") && lines[0].ends_with("wrote:") {
        return lines[1..]
            .iter()
            .find(|line| !line.is_empty())
            .is_some_and(|next| !next.starts_with('>'));
    }
    let starts = |line: &str, names: &[&str]| {
        names.iter().any(|name| line.trim_start_matches('*').starts_with(name))
    };
    let is_rule = |line: &str| {
        line.chars().count() >= 10 && line.chars().all(|c| matches!(c, '_' | '-' | '─'))
    };
    let headers = if is_rule(lines[0]) { &lines[1..] } else { lines };
    lines[0].trim_matches(['-', ' ']).eq_ignore_ascii_case("original message")
        || matches!(headers, [from, sent, ..] if starts(from, &["From:", "Von:", "De :", "De:"]) && (starts(sent, &["Sent:", "Gesendet:", "Envoyé :", "Enviado:"]) || is_reply && starts(sent, &["Date:"])))
}

/// Counts the trailing lines that introduce a quote, such as "On Monday, Ada wrote:".
fn attribution_lines(lines: &[&str]) -> usize {
    let opens = |line: &str| {
        ["On ", "Am ", "Le ", "El ", "Il ", "Op ", "Em "].iter().any(|word| line.starts_with(word))
    };
    let closes = |line: &str| {
        line.ends_with(':')
            && (opens(line)
                || line.contains('@')
                || ["wrote", "schrieb", "écrit", "escribió"].iter().any(|word| line.contains(word)))
    };
    match lines {
        [.., first, last] if closes(last) && !opens(last) && opens(first) => 2,
        [.., last] if closes(last) => 1,
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_history_is_removed_and_new_text_is_kept() {
        for (text, own) in [
            ("Thanks.\n\nOn Mon, Help <help@example.com> wrote:\n> old\n>> older\n", "Thanks."),
            (
                "Yes.\n\nOn Mon, 5 Jan, Help\n<help@example.com> wrote:\n\n> old\n\n-- \nAda",
                "Yes.\n\n--\nAda",
            ),
            ("No.\n\n-----Original Message-----\nFrom: x\nold", "No."),
            ("No.\n________________________________\nFrom: x\nSent: Monday\nold", "No."),
            ("> Which one?\nThe red.\n> When?\nToday.", "> Which one?\nThe red.\n> When?\nToday."),
            ("I typed:\n> npm start", "I typed:\n> npm start"),
            ("> only a quote", "> only a quote"),
            ("From: Paris\nTo: Rome\nis the trip", "From: Paris\nTo: Rome\nis the trip"),
        ] {
            assert_eq!(without_history(text, false), own);
        }
    }
}
