//! Fitting a long output into one message.

/// A shortened text starts with exactly this many characters of the original, so they can be streamed.
pub const START_CHARS: usize = 20_000;
const END_CHARS: usize = 8_000;
const MAX_FENCE_BYTES: usize = 100;

pub fn first_chars(text: &str, count: usize) -> &str {
    text.char_indices().nth(count).map_or(text, |(end, _)| &text[..end])
}

/// Returns the start and the end of a text that is over `START_CHARS + END_CHARS` long.
pub fn shorten(text: &str, file_name: &str) -> String {
    let start = first_chars(text, START_CHARS);
    let cut = text.char_indices().rev().nth(END_CHARS).map_or(0, |(at, _)| at).max(start.len());
    let next_line = first_chars(&text[cut..], END_CHARS / 2).find('\n');
    let (before_end, end) = text.split_at(next_line.map_or(cut, |offset| cut + offset + 1));
    let omitted = before_end[start.len()..].chars().count();
    let reopening =
        open_fence(before_end).map(|fence| format!("{}\n", fence.line)).unwrap_or_default();
    format!(
        "{}\n\n[{omitted} characters are left out here. `{file_name}` has the whole output.]\n\n{}",
        close_fence(start),
        close_fence(&format!("{reopening}{end}")),
    )
}

/// Ends the Markdown code block that `text` leaves open, if any.
pub fn close_fence(text: &str) -> String {
    match open_fence(text) {
        Some(fence) => format!("{text}\n{}", fence.marker),
        None => text.to_owned(),
    }
}

struct Fence<'a> {
    /// With the language, such as "```rust".
    line: &'a str,
    /// The indentation and the backticks or tildes.
    marker: &'a str,
}

impl<'a> Fence<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let unindented = line.trim_start_matches(' ');
        let mark = unindented.chars().next().filter(|c| matches!(c, '`' | '~'))?;
        let info = unindented.trim_start_matches(mark);
        let marker = &line[..line.len() - info.len()];
        let is_fence = (3..=MAX_FENCE_BYTES).contains(&marker.trim_start().len())
            && marker.len() <= MAX_FENCE_BYTES
            && !(mark == '`' && info.contains('`'));
        is_fence.then(|| Self { line: &line[..line.floor_char_boundary(MAX_FENCE_BYTES)], marker })
    }

    fn closes(&self, open: &Self) -> bool {
        self.line.trim_end() == self.marker
            && self.marker.trim_start().starts_with(open.marker.trim_start())
    }
}

fn open_fence(text: &str) -> Option<Fence<'_>> {
    text.lines().filter_map(Fence::parse).fold(None, |open, fence| match open {
        Some(open) => (!fence.closes(&open)).then_some(open),
        None => Some(fence),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use pulldown_cmark::{Event, Parser, Tag, TagEnd};

    use super::*;
    use crate::domain::messages::content::MAX_TEXT_CHARS;

    fn is_in_code_block(markdown: &str, needle: &str) -> bool {
        let mut is_code = false;
        for (event, range) in Parser::new(markdown).into_offset_iter() {
            match event {
                Event::Start(Tag::CodeBlock(_)) => is_code = true,
                Event::End(TagEnd::CodeBlock) => is_code = false,
                Event::Text(_) if markdown[range].contains(needle) => return is_code,
                _ => {}
            }
        }
        panic!("{needle} is missing")
    }

    proptest! {
            #![proptest_config(ProptestConfig { cases: 64, ..crate::testing::seeded() })]

            #[test]
            fn a_shortened_text_fits_and_keeps_code_as_code(
                blocks in prop::collection::vec(("|```|```rust|````|~~~", 1..2000usize), 1..12),
            ) {
                let block = |(fence, lines): &(String, usize)| format!("{fence}\n{}", "界 word\n".repeat(*lines));
                let padding = "word\n".repeat(3300);
                let text = format!("{padding}{}{padding}THE-END", blocks.iter().map(block).collect::<String>());
                let short = shorten(&text, "output.txt");
                prop_assert!(short.chars().count() <= MAX_TEXT_CHARS);
                prop_assert!(short.starts_with(first_chars(&text, START_CHARS)));
                prop_assert!(!is_in_code_block(&short, "left out"));
                prop_assert_eq!(is_in_code_block(&short, "THE-END"), is_in_code_block(&text, "THE-END"));
                let followed = format!("{short}\n\nAFTER");
    prop_assert!(!is_in_code_block(&followed, "AFTER"));
            }
        }
}
