//! Finds this server's API keys in an e-mail, and masks them before anything is stored.

use std::{collections::HashSet, sync::LazyLock};

use lettre::message::{Body, header::ContentTransferEncoding};
use mail_parser::{Encoding, MessagePart, PartType};
use memchr::memmem;
use regex::bytes::{Captures, Regex};

use crate::domain::{
    email::{
        inbound::{File, Inbound},
        structure::{self, exact_bytes, without_preamble},
    },
    moderation::normalise,
    primitives::secret::API_KEY_PREFIX,
};

const MASK: &str = "[key removed]";
const NOT_KEPT: &[u8] = b"Subject: The original e-mail was not kept\r\n\r\n\
    It held a key to this server, in a form that could not be masked.\r\n";
/// How many levels of attached e-mails are searched.
const MAX_DEPTH: usize = 3;
const MAX_CANDIDATES: usize = 2000;

/// Matches a key even with gaps in it: mailers wrap and quote long lines, and UTF-16 puts a NUL
/// beside each character.
static KEY: LazyLock<Regex> = LazyLock::new(|| {
    const GAP: &str = r"[\s>\x00]{0,6}";
    let prefix = API_KEY_PREFIX.chars().map(String::from).collect::<Vec<_>>().join(GAP);
    Regex::new(&format!("(?-u){prefix}(?:{GAP}[0-9a-f]){{64}}")).expect("the pattern is fixed")
});

/// Returns the strings that look like keys. The caller checks them against the database.
pub fn candidates(mail: &Inbound, raw: &[u8], chosen_admin_key: Option<&str>) -> HashSet<String> {
    let mut found = HashSet::new();
    let mut scan = |bytes: &[u8]| {
        let remaining = MAX_CANDIDATES - found.len();
        found.extend(find(bytes, chosen_admin_key).take(remaining));
    };
    for text in [Some(&mail.text), mail.subject.as_ref(), mail.name.as_ref()].into_iter().flatten()
    {
        scan(normalise::visible(text).as_bytes());
    }
    visit_decoded(without_preamble(raw), MAX_DEPTH, &mut scan);
    found
}

fn find<'a>(bytes: &'a [u8], chosen_admin_key: Option<&'a str>) -> impl Iterator<Item = String> {
    let chosen = chosen_admin_key.filter(|key| memmem::find(bytes, key.as_bytes()).is_some());
    let shaped = KEY.find_iter(bytes).map(|found| without_gaps(found.as_bytes()));
    chosen.map(str::to_owned).into_iter().chain(shaped)
}

fn is_in_key(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

fn without_gaps(found: &[u8]) -> String {
    found.iter().copied().filter(|byte| is_in_key(*byte)).map(char::from).collect()
}

/// Calls `visit` with the raw e-mail, and then with each decoded header and part.
fn visit_decoded(raw: &[u8], depth: usize, visit: &mut impl FnMut(&[u8])) {
    visit(raw);
    let Some(flat) = structure::flatten(raw) else { return };
    for part in structure::parse(&flat).iter().flat_map(|mail| &mail.parts) {
        for header in &part.headers {
            // The `Debug` output includes every decoded string of a header, whatever its type.
            visit(format!("{:?}", header.value).as_bytes());
        }
        if structure::attached_mail_type(part).is_some() && depth > 0 {
            visit_decoded(part.contents(), depth - 1, visit);
        } else {
            visit(part.contents());
        }
    }
}

/// Masks `keys` in the parsed e-mail and its files. Returns a masked copy of the original.
pub fn mask(mail: &mut Inbound, files: &mut [File], raw: &[u8], keys: &[String]) -> Vec<u8> {
    let texts = [Some(&mut mail.text), mail.subject.as_mut(), mail.name.as_mut()];
    for text in texts.into_iter().flatten() {
        mask_text(text, keys);
    }
    for file in files {
        mask_text(&mut file.name, keys);
        file.bytes = if file.content_type.starts_with("message/") {
            mask_whole_mail(&file.bytes, keys)
        } else {
            mask_bytes(&file.bytes, keys)
        };
    }
    mask_whole_mail(without_preamble(raw), keys)
}

fn mask_text(text: &mut String, keys: &[String]) {
    let mask =
        |text: &str| String::from_utf8_lossy(&mask_bytes(text.as_bytes(), keys)).into_owned();
    *text = mask(text);
    let undisguised = normalise::visible(text);
    let masked = mask(&undisguised);
    if masked != undisguised {
        *text = masked;
    }
}

fn mask_bytes(bytes: &[u8], keys: &[String]) -> Vec<u8> {
    let mut masked = KEY
        .replace_all(bytes, |found: &Captures<'_>| {
            let (found, key) = (&found[0], without_gaps(&found[0]));
            if !keys.contains(&key) {
                found.to_vec()
            } else if found.len() == key.len() {
                MASK.into()
            } else {
                // Keep the gaps, so that line breaks and UTF-16 stay valid.
                found.iter().map(|byte| if is_in_key(*byte) { b'*' } else { *byte }).collect()
            }
        })
        .into_owned();
    // An admin key that the operator chose may have any format.
    for key in keys {
        let offsets: Vec<usize> = memmem::find_iter(&masked, key).collect();
        for at in offsets {
            masked[at..at + key.len()].fill(b'*');
        }
    }
    masked
}

fn mask_whole_mail(raw: &[u8], keys: &[String]) -> Vec<u8> {
    let masked = mask_parts(raw, keys, MAX_DEPTH);
    let mut is_clean = true;
    visit_decoded(&masked, MAX_DEPTH, &mut |bytes| {
        is_clean &= mask_bytes(bytes, keys) == bytes;
    });
    if is_clean { masked } else { NOT_KEPT.to_vec() }
}

/// Masks and re-encodes each part that contains a key. Other parts keep their original bytes.
fn mask_parts(raw: &[u8], keys: &[String], depth: usize) -> Vec<u8> {
    let (mut masked, mut copied) = (Vec::new(), 0);
    let flat = structure::flatten(raw);
    if let Some(mail) = flat.as_deref().and_then(structure::parse) {
        for part in mail.parts.iter().filter(|part| !matches!(part.body, PartType::Multipart(_))) {
            let (start, end) = (part.raw_body_offset() as usize, part.raw_end_offset() as usize);
            let Some(encoded) = raw.get(start..end).filter(|_| start >= copied) else { continue };
            let decoded = exact_bytes(&mail, part);
            let new = if structure::attached_mail_type(part).is_some() && depth > 0 {
                mask_parts(&decoded, keys, depth - 1)
            } else {
                mask_bytes(&decoded, keys)
            };
            if new != decoded {
                masked.extend_from_slice(&raw[copied..start]);
                masked.extend(encode_like(part, new));
                let is_base64 = part.encoding == Encoding::Base64;
                copied = if is_base64 { start + encoded.trim_ascii_end().len() } else { end };
            }
        }
    }
    masked.extend_from_slice(&raw[copied..]);
    mask_bytes(&masked, keys)
}

fn encode_like(part: &MessagePart<'_>, bytes: Vec<u8>) -> Vec<u8> {
    let encoding = match part.encoding {
        Encoding::None => return bytes,
        Encoding::Base64 => ContentTransferEncoding::Base64,
        Encoding::QuotedPrintable => ContentTransferEncoding::QuotedPrintable,
    };
    Body::new_with_encoding(bytes, encoding).map(Body::into_vec).unwrap_or_default()
}
