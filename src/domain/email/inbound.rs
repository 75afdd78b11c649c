//! Parses an incoming e-mail into the fields that a case needs.

use mail_parser::{Address, HeaderValue, Message, MessageParser, MessagePart, MimeHeaders};

use crate::{
    domain::{
        email::{body, encoded_words, structure},
        files::upload::{FileInfo, MAX_ATTACHMENT_BYTES, OPAQUE_TYPE},
        messages::{
            content::{MAX_ATTACHMENTS, MAX_TEXT_CHARS},
            request::{MAX_CC, MAX_SUBJECT_CHARS},
        },
        primitives::{secret::Digest, text},
    },
    error::{Code, Error, Result},
};

/// Fits the largest attachment in base64, plus the text.
pub const MAX_BYTES: usize = 36 * 1024 * 1024;

/// Few mail servers accept more, and sending an e-mail keeps several copies of it in memory.
const MAX_OUTGOING_FILE_BYTES: i64 = 30 * 1024 * 1024;

const MAX_REFERENCES: usize = 50;

const MAX_RECIPIENTS: usize = 100;

/// The suffix of an id that replaces a missing or unusable Message-ID, or the Message-ID of a
/// bounce. A reply should not reference such an id.
pub const GENERATED_ID_SUFFIX: &str = "@made-up.invalid";

pub struct File {
    pub name: String,
    pub content_type: String,
    pub bytes: Vec<u8>,
}

pub struct Inbound {
    pub id: String,
    /// The ids of the e-mails that this one replies to, most recent first.
    pub references: Vec<String>,
    pub from: String,
    /// The reply address if it differs from `from`, as in e-mail from a web form.
    pub reply_to: Option<String>,
    pub name: Option<String>,
    /// Every address that it may have been delivered to, likeliest first.
    pub recipients: Vec<String>,
    pub cc: Vec<String>,
    pub subject: Option<String>,
    pub text: String,
    pub is_automatic: bool,
    /// Whether this is a mail server's delivery report about an earlier e-mail.
    pub is_report: bool,
    /// Whether the report is of a permanent failure, as opposed to a delay.
    pub is_bounce: bool,
}

impl Inbound {
    pub fn parse(raw: &[u8]) -> Result<(Self, Vec<File>)> {
        let readable = structure::without_preamble(raw);
        let Some(flat) = structure::flatten(readable) else {
            return Ok((Self::parse_as_plain_text(readable)?, Vec::new()));
        };
        let mail = structure::parse(&flat).ok_or_else(|| refuse("has no headers"))?;
        let repaired = encoded_words::repair(&mail);
        let repaired = repaired.as_deref().and_then(structure::flatten);
        let mail = repaired.as_deref().and_then(structure::parse).unwrap_or(mail);
        let (files, skipped) = files(&mail);
        let mut text = text::shorten(&body::text_of(&mail), MAX_TEXT_CHARS - 200);
        if skipped > 0 {
            text = format!("{text}\n\n[{skipped} more files are only in the original e-mail.]");
        }
        Ok((Self::new(&mail, readable, text)?, files))
    }

    /// The fallback for an e-mail that has too many parts or headers to parse.
    fn parse_as_plain_text(raw: &[u8]) -> Result<Self> {
        let mail = MessageParser::default().parse_headers(structure::header_window(raw));
        let mail = mail.ok_or_else(|| refuse("has no headers"))?;
        let headers_end = mail.headers().last().map_or(0, |last| last.offset_end as usize);
        let start = String::from_utf8_lossy(structure::header_window(&raw[headers_end..]));
        let text = format!(
            "[This e-mail has too many parts or headers to take apart. Its start follows as it came, \
             and the original has all of it.]\n\n{}",
            text::shorten(start.trim(), MAX_TEXT_CHARS - 200)
        );
        Self::new(&mail, raw, text)
    }

    fn new(mail: &Message<'_>, raw: &[u8], text: String) -> Result<Self> {
        let sender = mail.reply_to().or(mail.from()).and_then(Address::first);
        let is_bounce = is_bounce(mail);
        let from = addresses(mail.from())
            .next()
            .or_else(|| is_bounce.then(|| format!("mailer-daemon{GENERATED_ID_SUFFIX}")));
        let from = from.ok_or_else(|| refuse("has no `From` address"))?;
        let delivered_to = ["Delivered-To", "X-Original-To", "Envelope-To"]
            .into_iter()
            .filter_map(|name| mail.header_raw(name));
        let delivered_to = delivered_to
            .filter_map(|address| text::email("", address.trim().trim_matches(['<', '>'])).ok());
        let named = || addresses(mail.to()).chain(addresses(mail.cc()));

        let subject =
            mail.subject().and_then(|subject| text::to_single_line(subject, MAX_SUBJECT_CHARS));
        Ok(Self {
            id: mail.message_id().and_then(usable_id).filter(|_| !is_bounce).unwrap_or_else(|| {
                format!("{}{GENERATED_ID_SUFFIX}", Digest::of_parts(&[raw]).as_ref())
            }),
            reply_to: addresses(mail.reply_to()).next().filter(|address| *address != from),
            references: references(mail, is_bounce),
            name: sender.and_then(|sender| text::to_single_line(sender.name()?, 100)),
            recipients: delivered_to.chain(named()).take(MAX_RECIPIENTS).collect(),
            cc: named().filter(|address| *address != from).take(MAX_CC).collect(),
            text: Some(text)
                .filter(|text| !text.is_empty())
                .or_else(|| subject.clone())
                .unwrap_or_else(|| "(no text)".to_owned()),
            is_automatic: is_bounce || is_automatic(mail),
            subject,
            from,
            is_report: is_bounce,
            is_bounce: is_bounce && !is_delay_report(mail),
        })
    }
}

pub fn check_outgoing_size(files: &[FileInfo]) -> Result<()> {
    let bytes: i64 = files.iter().map(|file| file.size).sum();
    if bytes > MAX_OUTGOING_FILE_BYTES {
        return Err(Code::PayloadTooLarge.because(format!(
            "an e-mail can carry 30 MiB of files in all, and these have {bytes} bytes; send them in several"
        )));
    }
    Ok(())
}

fn refuse(why: &str) -> Error {
    Code::ValidationError
        .because(format!("the body must be an e-mail as RFC 5322 has it, but {why}"))
}

fn addresses<'a>(header: Option<&'a Address<'_>>) -> impl Iterator<Item = String> + 'a {
    header
        .into_iter()
        .flat_map(Address::iter)
        .filter_map(|entry| text::email("", entry.address()?).ok())
}

/// Returns the Message-ID if it is safe to store and to write into a header.
fn usable_id(id: &str) -> Option<String> {
    let id = id.trim().trim_matches(['<', '>']);
    let is_plain = id.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>".contains(&byte));
    (is_plain && (1..=250).contains(&id.len())).then(|| id.to_owned())
}

fn references(mail: &Message<'_>, is_bounce: bool) -> Vec<String> {
    let ids = |header: &HeaderValue<'_>| {
        header
            .as_text_list()
            .unwrap_or_default()
            .iter()
            .rev()
            .filter_map(|id| usable_id(id))
            .collect::<Vec<_>>()
    };
    // A bounce includes the e-mail that failed, or only its headers.
    let returned = mail.parts.iter().skip(1).filter(|_| is_bounce).filter_map(|part| {
        let headers = structure::header_window(part.contents());
        MessageParser::default().parse_headers(headers)?.message_id().and_then(usable_id)
    });
    returned
        .chain(ids(mail.in_reply_to()))
        .chain(ids(mail.references()))
        .take(MAX_REFERENCES)
        .collect()
}

fn header(mail: &Message<'_>, name: &'static str) -> Option<String> {
    mail.header_raw(name).map(|value| value.trim().to_ascii_lowercase())
}

fn is_bounce(mail: &Message<'_>) -> bool {
    let is_report = mail
        .content_type()
        .and_then(|kind| kind.attribute("report-type"))
        .is_some_and(|kind| kind.eq_ignore_ascii_case("delivery-status"));
    is_report || header(mail, "From").is_some_and(|from| from.contains("mailer-daemon"))
}

/// Returns whether a delivery report has no failed `Action`. RFC 3464 gives one per recipient.
fn is_delay_report(mail: &Message<'_>) -> bool {
    let reports =
        mail.parts.iter().filter(|part| part.is_content_type("message", "delivery-status"));
    let report: String =
        reports.map(|part| String::from_utf8_lossy(part.contents()).to_ascii_lowercase()).collect();
    let mut actions = report.lines().filter_map(|line| line.strip_prefix("action:")).peekable();
    actions.peek().is_some() && actions.all(|action| !action.contains("failed"))
}

/// Detects automatic e-mail by the header of RFC 3834, and by older conventions.
fn is_automatic(mail: &Message<'_>) -> bool {
    header(mail, "Auto-Submitted").is_some_and(|value| !value.starts_with("no"))
        || header(mail, "Precedence")
            .is_some_and(|value| ["bulk", "junk", "auto_reply"].contains(&value.as_str()))
        || header(mail, "Return-Path").is_some_and(|value| value == "<>")
        || mail.content_type().is_some_and(|kind| kind.subtype() == Some("report"))
        || ["X-Autoreply", "X-Autorespond"].into_iter().any(|name| header(mail, name).is_some())
}

/// Returns the attachments, and how many were skipped because of the size or count limit.
fn files(mail: &Message<'_>) -> (Vec<File>, usize) {
    let file = |part: &MessagePart<'_>| {
        let named = part
            .attachment_name()
            .and_then(|name| text::to_single_line(name.rsplit(['/', '\\']).next()?, 255));
        let mail_type = structure::attached_mail_type(part);
        let kind = mail_type.map(str::to_owned).or_else(|| {
            part.content_type()
                .and_then(|kind| Some(format!("{}/{}", kind.ctype(), kind.subtype()?)))
        });
        File {
            name: named.unwrap_or_else(|| {
                if mail_type.is_some() { "message.eml" } else { "attachment" }.to_owned()
            }),
            content_type: kind
                .filter(|kind| {
                    kind.len() < 200 && kind.is_ascii() && kind.parse::<mime_guess::Mime>().is_ok()
                })
                .unwrap_or_else(|| OPAQUE_TYPE.to_owned()),
            bytes: structure::exact_bytes(mail, part),
        }
    };
    let fitting = mail.attachments().filter(|part| part.len() as u64 <= MAX_ATTACHMENT_BYTES);
    let files: Vec<File> = fitting.take(MAX_ATTACHMENTS).map(file).collect();
    let skipped = mail.attachment_count() - files.len();
    (files, skipped)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(proptest::test_runner::Config { cases: 150, ..crate::testing::seeded() })]

        #[test]
        fn any_mail_gives_a_valid_message_or_a_400(
            subject in "[ -~]{0,10}(=\\?utf-8\\?q\\?(a=0D=0A=00b|=C3|=A9)\\?= ?){0,3}",
            kind in prop::sample::select(vec!["text/plain", "text/html", "multipart/mixed; boundary=b", "message/rfc822"]),
            body in "(--b\n|\n|> |On x wrote:|<p>|<blockquote>|é|\0|a){0,30}",
        ) {
            let raw = format!("From: a@example.com\nSubject: {subject}\nContent-Type: {kind}\n\n{body}");
            let (mail, _) = Inbound::parse(raw.as_bytes()).unwrap();
            prop_assert!(!mail.text.is_empty());
            prop_assert!(mail.subject.is_none_or(|subject| !subject.contains(char::is_control)));
        }
    }
}
