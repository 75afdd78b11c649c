//! Entry points for the targets in `fuzz/`. Each panics if a parser violates an invariant.

#![allow(clippy::missing_panics_doc, reason = "a panic is how each one reports a bug")]

use bytes::Bytes;
use futures_util::{FutureExt, stream};

use crate::{
    api::socket::decoder::{Decoder, Incoming},
    domain::{
        email::{inbound::Inbound, leaked_keys},
        messages::{
            content::{MAX_ATTACHMENTS, MAX_TEXT_CHARS},
            markdown, mentions,
            new_message::NewMessage,
            request::{Edit, SendRequest},
        },
        moderation::scanner,
        primitives::{
            json::{self, RawJson},
            time::Timestamp,
        },
        runs::keywords::KeywordMatcher,
        search::query::Query,
    },
};

/// Short enough for the fuzzer to generate by itself.
const KEY: &str = "hunter2";

pub fn mail(raw: &[u8]) {
    let Ok((mut mail, mut files)) = Inbound::parse(raw) else { return };
    assert!((1..=MAX_TEXT_CHARS).contains(&mail.text.chars().count()));
    assert!(files.len() <= MAX_ATTACHMENTS);
    // PostgreSQL cannot store a NUL, and a line break would start a new header in a reply.
    let names = files.iter().flat_map(|file| [&file.name, &file.content_type]);
    for line in
        names.chain(&mail.subject).chain(&mail.name).chain(&mail.cc).chain([&mail.id, &mail.from])
    {
        assert!(!line.contains(char::is_control), "{line:?}");
    }
    if leaked_keys::candidates(&mail, raw, Some(KEY)).contains(KEY) {
        let original = leaked_keys::mask(&mut mail, &mut files, raw, &[KEY.to_owned()]);
        assert!(!leaked_keys::candidates(&mail, &original, Some(KEY)).contains(KEY));
    }
}

pub fn html_mail(html: &[u8]) {
    mail(&[b"From: a@example.com\nContent-Type: text/html\n\n", html].concat());
}

pub fn mentions(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    for mention in mentions::gather(&[], &text).unwrap_or_default() {
        assert!(text.to_lowercase().contains(mention.address.as_str()));
    }
}

pub fn markdown(bytes: &[u8]) {
    let html = markdown::render(&String::from_utf8_lossy(bytes));
    assert!(["<script", "<img", "<a href=\"javascript:"].iter().all(|tag| !html.contains(tag)));
    assert!(html.len() <= 200_000 + 100 * bytes.len());
}

pub fn json(body: &[u8]) {
    let Ok((_, mut new_message, content)) = json::parse_body(body).and_then(SendRequest::check)
    else {
        return;
    };
    let mut strings = String::new();
    new_message.content.push_strings(&mut strings);
    scanner::scan(&[content.text(), &strings]);
    drop(
        json::parse_body::<Edit>(body).and_then(|edit| edit.apply(&mut new_message, Timestamp(0))),
    );
    // A draft is stored as this JSON, and must read back the same.
    let stored = RawJson::of(&new_message);
    assert_eq!(
        stored.decode::<NewMessage>().ok().map(|new_message| RawJson::of(&new_message)),
        Some(stored)
    );
}

/// The decoded messages must be the same however the bytes are split into packets.
pub fn frames(bytes: &[u8]) {
    let read = |packet_size: usize| {
        let packets = bytes.chunks(packet_size).map(|packet| Ok(Bytes::copy_from_slice(packet)));
        let (mut decoder, mut messages) = (Decoder::new(stream::iter(packets)), Vec::new());
        while let Some(Ok(incoming)) = decoder.next().now_or_never() {
            let (Incoming::Text(payload) | Incoming::Ping(payload) | Incoming::Pong(payload)) =
                incoming;
            messages.push(payload);
        }
        messages
    };
    let messages = read(usize::MAX);
    assert_eq!(read(3), messages);
    for message in &messages {
        json(message);
    }
}

/// The first line is the query, and the rest is the text to search.
pub fn search(bytes: &[u8]) {
    let input = String::from_utf8_lossy(bytes);
    let (query, text) = input.split_once('\n').unwrap_or((&input, ""));
    let Ok(parsed) = Query::parse("q", query) else { return };
    // The terms go into the index's own query language, between quotes.
    assert!(
        parsed.phrases.iter().flatten().all(|term| !term.is_empty() && !term.contains(['"', '\0']))
    );
    parsed.snippet(text);
    assert!(KeywordMatcher::new(&format!("{query} {text}")).matches(query));
}

#[cfg(test)]
mod tests {
    use std::{fs, path::Path};

    type Target = fn(&[u8]);

    #[test]
    fn every_seed_passes() {
        let targets: [(&str, Target); 7] = [
            ("mail", super::mail),
            ("html_mail", super::html_mail),
            ("mentions", super::mentions),
            ("markdown", super::markdown),
            ("json", super::json),
            ("frames", super::frames),
            ("search", super::search),
        ];
        for (name, target) in targets {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(name);
            let seeds: Vec<_> =
                fs::read_dir(folder).unwrap().map(|seed| seed.unwrap().path()).collect();
            assert!(!seeds.is_empty(), "{name} has no seed");
            for seed in seeds {
                println!("{}", seed.display());
                target(&fs::read(seed).unwrap());
            }
        }
    }
}
