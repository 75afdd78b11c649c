//! Search queries, and the snippets that show why a message matched.

use std::{collections::BTreeMap, ops::Range};

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        files::upload::FileInfo,
        messages::{
            content::Content,
            message::{Message, MessageKind},
        },
        primitives::json::RawJson,
        search::terms::{self, Term},
    },
    error::{Error, Result},
};

const MAX_QUERY_CHARS: usize = 200;
const CHARS_BEFORE_MATCH: usize = 50;
const SNIPPET_CHARS: usize = 180;

/// A message matches if it has every phrase. A word like `POL-358` is a phrase of its parts.
#[derive(Debug)]
pub struct Query {
    pub phrases: Vec<Vec<String>>,
}

impl Query {
    /// An unmatched quotation mark is treated as ordinary punctuation.
    pub fn parse(field: &str, text: &str) -> Result<Self> {
        if text.trim().is_empty() || text.chars().count() > MAX_QUERY_CHARS {
            return Err(Error::invalid(
                field,
                format!("must be 1 to {MAX_QUERY_CHARS} characters"),
            ));
        }
        let parts: Vec<&str> = text.split(['"', '“', '”']).collect();
        let pieces = parts.iter().enumerate().flat_map(|(index, part)| {
            let is_quoted = index % 2 == 1 && index + 1 < parts.len();
            part.split(move |c: char| !is_quoted && c.is_whitespace())
        });
        let cut = |piece| terms::terms(piece).into_iter().map(|term| term.text).collect::<Vec<_>>();
        let mut phrases: Vec<_> = pieces.map(cut).filter(|phrase| !phrase.is_empty()).collect();
        phrases.sort();
        phrases.dedup();
        Ok(Self { phrases })
    }

    /// Returns the byte ranges of `text` that match, in order, with overlaps merged.
    fn matches(&self, text: &str) -> Vec<Range<usize>> {
        let (terms, mut found) = (terms::terms(text), Vec::<Range<usize>>::new());
        for start in 0..terms.len() {
            let is_here = |phrase: &&Vec<String>| {
                terms[start..].iter().take(phrase.len()).map(|term| &term.text).eq(*phrase)
            };
            let Some(length) = self.phrases.iter().filter(is_here).map(Vec::len).max() else {
                continue;
            };
            let (Term { source: first, .. }, Term { source: last, .. }) =
                (&terms[start], &terms[start + length - 1]);
            match found.last_mut() {
                Some(previous) if previous.end >= first.start => {
                    previous.end = previous.end.max(last.end)
                }
                _ => found.push(first.start..last.end),
            }
        }
        found
    }

    /// Returns one line of `text` around the first match.
    pub fn snippet(&self, text: &str) -> Vec<SnippetPart> {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let matches = self.matches(&text);
        let first = matches.first().map_or(0, |first| first.start);
        let start =
            text[..first].char_indices().nth_back(CHARS_BEFORE_MATCH).map_or(0, |(at, _)| at);
        let end = text[start..]
            .char_indices()
            .nth(SNIPPET_CHARS)
            .map_or(text.len(), |(at, _)| start + at);
        let (mut parts, mut at) = (Vec::new(), start);
        let mut push = |text: &str, is_match| {
            parts
                .extend((!text.is_empty()).then(|| SnippetPart { text: text.to_owned(), is_match }))
        };
        push(if start > 0 { "…" } else { "" }, false);
        for found in matches.iter().take_while(|found| found.start < end) {
            push(&text[at..found.start], false);
            at = found.end.min(end);
            push(&text[found.start..at], true);
        }
        push(&text[at..end], false);
        push(if end < text.len() { "…" } else { "" }, false);
        parts
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SnippetPart {
    pub text: String,
    pub is_match: bool,
}

/// Returns what is indexed for a message: its text, its file names, and the values in `data`.
pub fn searchable(message: &Message) -> Result<String> {
    let content: Content = message.content.decode()?;
    let files: Vec<FileInfo> = RawJson::decode_list(message.files.as_ref())?;
    let mut text = content.text.unwrap_or_default();
    for file in files {
        text.extend(["\n", &file.filename]);
    }
    if let Some(data) = content.data.filter(|_| message.kind != MessageKind::System) {
        push_values(&data, &mut text)?;
    }
    Ok(text)
}

/// Walks the raw JSON, so that numbers are indexed exactly as written.
fn push_values(value: &RawJson, text: &mut String) -> Result<()> {
    let inner: Vec<RawJson> = match value.as_ref().as_bytes() {
        [b'{', ..] => value.decode::<BTreeMap<String, _>>()?.into_values().collect(),
        [b'[', ..] => value.decode()?,
        b"null" | b"true" | b"false" => return Ok(()),
        _ => {
            text.extend(["\n", value.decode::<String>().as_deref().unwrap_or(value.as_ref())]);
            return Ok(());
        }
    };
    inner.iter().try_for_each(|value| push_values(value, text))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn marked(query: &str, text: &str) -> String {
        let mark =
            |part: SnippetPart| if part.is_match { format!("[{}]", part.text) } else { part.text };
        Query::parse("q", query).unwrap().snippet(text).into_iter().map(mark).collect()
    }

    #[test]
    fn a_snippet_marks_the_words_as_they_were_written() {
        assert_eq!(
            marked("cafe pol-358", "Le  CAFÉ\nfixes POL-358, not POL-359"),
            "Le [CAFÉ] fixes [POL-358], not POL-359"
        );
        assert_eq!(marked("\"b c\" \"a b\"", "a b c b"), "[a b c] b");
        assert_eq!(marked("\"b a", "a b"), "[a] [b]");
        assert_eq!(marked("東京", "明日東京へ"), "明日[東京]へ");
        let long = marked("needle", &format!("{} needle {}", "é".repeat(500), "é".repeat(500)));
        assert_eq!(long, format!("…{} [needle] {}…", "é".repeat(50), "é".repeat(122)));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn any_text_matches_itself_as_a_query(text in "\\PC{1,40}") {
            if let Ok(query) = Query::parse("q", &text) {
                let has_match = query.snippet(&text).iter().any(|part| part.is_match);
                prop_assert_eq!(has_match, !query.phrases.is_empty());
            }
        }
    }
}
