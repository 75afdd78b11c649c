//! Limits on the MIME structure of an e-mail, checked before it is parsed.
//!
//! The parser has no limits of its own, and recurses into attached e-mails to any depth. This
//! module checks every place where the parser could find headers, and gives attached e-mails a
//! content type that the parser does not recognise.

use std::{borrow::Cow, collections::HashSet, ops::Range};

use mail_parser::{
    ContentType, Header, HeaderName, HeaderValue, Message, MessageParser, MessagePart, MimeHeaders,
    PartType, parsers::MessageStream,
};
use memchr::memmem::Finder;

/// The limit for the headers of one part.
pub const MAX_HEADER_BYTES: usize = 128 * 1024;
const MAX_TOTAL_HEADER_BYTES: usize = 1024 * 1024;
const MAX_PARTS: usize = 1000;
const MAX_MULTIPARTS: usize = 100;
/// Each missing boundary makes the parser search to the end of the e-mail.
const MAX_MISSING_BOUNDARIES: usize = 5;

/// The types that the parser recurses into. Each is disabled by changing its last letter to `_`.
const NESTING_TYPES: [(&str, &str); 3] =
    [("message", "rfc822"), ("message", "global"), ("multipart", "digest")];

/// Returns a copy that is safe to parse, with unchanged byte offsets, or `None` if the e-mail
/// exceeds a limit.
pub fn flatten(raw: &[u8]) -> Option<Cow<'_, [u8]>> {
    let letters = nesting_type_offsets(raw)?;
    if letters.is_empty() {
        return Some(raw.into());
    }
    let mut flat = raw.to_vec();
    for at in letters {
        flat[at] = b'_';
    }
    nesting_type_offsets(&flat)?.is_empty().then_some(flat.into())
}

/// Parses the output of [`flatten`].
pub fn parse(flat: &[u8]) -> Option<Message<'_>> {
    let mut mail = MessageParser::default().parse(flat)?;
    // In a digest, a part with no content type is an attached e-mail, but it was parsed as text.
    let digests = mail.parts.iter().filter(|part| part.is_content_type("multipart", "diges_"));
    let mut untyped: Vec<_> =
        digests.filter_map(MessagePart::sub_parts).flatten().copied().collect();
    untyped.retain(|id| mail.part(*id).is_some_and(|part| part.content_type().is_none()));
    for id in &untyped {
        let kind = ContentType {
            c_type: "message".into(),
            c_subtype: Some("rfc82_".into()),
            attributes: None,
        };
        mail.parts[*id as usize].headers.push(Header {
            name: HeaderName::ContentType,
            value: HeaderValue::ContentType(kind),
            offset_field: 0,
            offset_start: 0,
            offset_end: 0,
        });
    }
    for ids in [&mut mail.text_body, &mut mail.html_body, &mut mail.attachments] {
        ids.retain(|id| !untyped.contains(id));
    }
    mail.attachments.append(&mut untyped);
    Some(mail)
}

/// Returns the original content type of a part that is an attached e-mail.
pub fn attached_mail_type(part: &MessagePart<'_>) -> Option<&'static str> {
    [("rfc82_", "message/rfc822"), ("globa_", "message/global")]
        .into_iter()
        .find_map(|(hidden, name)| part.is_content_type("message", hidden).then_some(name))
}

pub fn header_window(raw: &[u8]) -> &[u8] {
    &raw[..raw.len().min(MAX_HEADER_BYTES)]
}

fn nesting_type_offsets(raw: &[u8]) -> Option<Vec<usize>> {
    let (mut starts, mut seen, mut letters) = (vec![0], HashSet::new(), Vec::new());
    let (mut header_bytes, mut multiparts, mut missing_boundaries) = (0, 0, 0);
    while let Some(start) = starts.pop() {
        let (headers, length) = read_headers(&raw[start..])?;
        header_bytes += length;
        for header in headers.iter().filter(|header| header.name == HeaderName::ContentType) {
            let Some(kind) = header.value.as_content_type() else { continue };
            let nesting = NESTING_TYPES
                .into_iter()
                .find(|(main, subtype)| kind.ctype() == *main && kind.subtype() == Some(subtype));
            if let Some((_, subtype)) = nesting {
                let value =
                    start + header.offset_start as usize..start + header.offset_end as usize;
                letters.push(last_letter_of(subtype, raw, value)?);
            }
            if let Some(boundary) = kind.attribute("boundary") {
                let parts = part_starts(raw, start + length, boundary)?;
                multiparts += 1;
                missing_boundaries += usize::from(parts.is_empty());
                starts.extend(parts.into_iter().filter(|part| seen.insert(*part)));
            }
            if multiparts > MAX_MULTIPARTS || missing_boundaries > MAX_MISSING_BOUNDARIES {
                return None;
            }
        }
        if seen.len() > MAX_PARTS || header_bytes > MAX_TOTAL_HEADER_BYTES {
            return None;
        }
    }
    Some(letters)
}

/// Returns the headers at the start of `raw`, and their length in bytes.
fn read_headers(raw: &[u8]) -> Option<(Vec<Header<'_>>, usize)> {
    let (mut stream, mut headers) = (MessageStream::new(header_window(raw)), Vec::new());
    stream.parse_headers(&MessageParser::default(), &mut headers);
    let length = stream.offset();
    (length < MAX_HEADER_BYTES).then_some((headers, length))
}

fn last_letter_of(word: &str, raw: &[u8], within: Range<usize>) -> Option<usize> {
    let mut windows = raw.get(within.clone())?.windows(word.len());
    let at = windows.position(|window| window.eq_ignore_ascii_case(word.as_bytes()))?;
    Some(within.start + at + word.len() - 1)
}

/// Returns the offset of each part. Like the parser, it accepts a boundary anywhere in a line.
fn part_starts(raw: &[u8], mut from: usize, boundary: &str) -> Option<Vec<usize>> {
    let marker = format!("--{boundary}");
    let (finder, mut starts) = (Finder::new(&marker), Vec::new());
    while let Some(found) = finder.find(raw.get(from..)?) {
        let after = from + found + marker.len();
        let mut rest = MessageStream::new(header_window(&raw[after..]));
        rest.skip_crlf();
        starts.push(after + rest.offset());
        if starts.len() > MAX_PARTS || rest.offset() == MAX_HEADER_BYTES {
            return None;
        }
        from += found + 1;
    }
    Some(starts)
}

/// Strips a leading byte-order mark, blank lines or mbox `From ` line, which editors and mail
/// servers may add.
pub fn without_preamble(raw: &[u8]) -> &[u8] {
    let raw = raw.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(raw).trim_ascii_start();
    match raw.iter().position(|byte| *byte == b'\n') {
        Some(end) if raw.starts_with(b"From ") && !raw.starts_with(b"From :") => &raw[end + 1..],
        _ => raw,
    }
}

/// Returns a part's bytes without the parser's conversion to UTF-8, which would corrupt a text file
/// in another encoding.
pub fn exact_bytes(mail: &Message<'_>, part: &MessagePart<'_>) -> Vec<u8> {
    use mail_parser::{
        Encoding,
        decoders::{base64::base64_decode, quoted_printable::quoted_printable_decode},
    };
    let encoded =
        mail.raw_message.get(part.raw_body_offset() as usize..part.raw_end_offset() as usize);
    let exact = encoded
        .filter(|_| matches!(part.body, PartType::Text(_) | PartType::Html(_)))
        .and_then(|encoded| match part.encoding {
            Encoding::Base64 => base64_decode(encoded),
            Encoding::QuotedPrintable => quoted_printable_decode(encoded),
            Encoding::None => Some(encoded.to_vec()),
        });
    exact.unwrap_or_else(|| part.contents().to_vec())
}
