//! Matches many keywords against one text, which is tokenised only once.

use std::cell::OnceCell;

use crate::domain::search::terms;

/// Suffixes are compared by only this many bytes, so that repetitive text sorts quickly.
const SORTED_BYTES: usize = 512;

/// Matches like search does: whole words, ignoring case and accents.
pub struct KeywordMatcher<'a> {
    text: &'a str,
    words: OnceCell<Suffixes>,
    symbols: OnceCell<Suffixes>,
}

impl<'a> KeywordMatcher<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, words: OnceCell::new(), symbols: OnceCell::new() }
    }

    /// A keyword with no word in it, such as `!!`, matches anywhere.
    pub fn matches(&self, keyword: &str) -> bool {
        let phrase = spaced_terms(keyword);
        if phrase == " " {
            let index =
                || Suffixes::new(self.text.to_owned(), |byte| !byte.is_ascii_alphanumeric());
            return self.symbols.get_or_init(index).contains(keyword);
        }
        let index = || Suffixes::new(spaced_terms(self.text), |byte| byte == b' ');
        self.words.get_or_init(index).contains(&phrase)
    }
}

/// Returns the terms with a space before and after each, so that only whole terms match.
fn spaced_terms(text: &str) -> String {
    let mut spaced = String::from(" ");
    terms::for_each_term(text, |term, _| spaced.extend([term, " "]));
    spaced
}

/// A suffix array: the offsets at which a match can start, sorted by the text that follows.
struct Suffixes {
    text: String,
    starts: Vec<usize>,
}

impl Suffixes {
    fn new(text: String, can_start: impl Fn(u8) -> bool) -> Self {
        let bytes = text.as_bytes();
        let mut starts: Vec<usize> = (0..bytes.len()).filter(|at| can_start(bytes[*at])).collect();
        starts.sort_unstable_by_key(|start| sorted_part(&bytes[*start..]));
        Self { text, starts }
    }

    fn contains(&self, wanted: &str) -> bool {
        let (bytes, prefix) = (self.text.as_bytes(), sorted_part(wanted.as_bytes()));
        let first = self.starts.partition_point(|start| sorted_part(&bytes[*start..]) < prefix);
        let has_prefix =
            self.starts.get(first).is_some_and(|start| bytes[*start..].starts_with(prefix));
        has_prefix && (prefix.len() == wanted.len() || self.text.contains(wanted))
    }
}

fn sorted_part(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(SORTED_BYTES)]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn it_agrees_with_a_plain_search(text in "[abÁ東京 !?]{0,30}", keyword in "[abá東 !?]{1,4}") {
            let cut = |text: &str| terms::terms(text).into_iter().map(|term| term.text).collect::<Vec<_>>();
            let expected = match cut(&keyword) {
                phrase if phrase.is_empty() => text.contains(&keyword),
                phrase => cut(&text).windows(phrase.len()).any(|window| window == phrase),
            };
            prop_assert_eq!(KeywordMatcher::new(&text).matches(&keyword), expected);
        }
    }

    #[test]
    fn a_keyword_longer_than_the_sorted_part_must_match_to_its_end() {
        let text = "word ".repeat(200) + "end";
        let matcher = KeywordMatcher::new(&text);
        assert!(matcher.matches(&("word ".repeat(150) + "end")));
        assert!(!matcher.matches(&("word ".repeat(150) + "other")));
    }
}
