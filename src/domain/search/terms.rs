//! Splits text into search terms, in the same way for messages and for queries.

use std::ops::Range;

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// A longer word is truncated, and so is matched by its prefix.
const MAX_TERM_BYTES: usize = 200;
/// Separates one-character terms that were not adjacent, so that 東、京 does not match 東京.
const GAP: &str = "_";

#[derive(Debug, PartialEq, Eq)]
pub struct Term {
    /// In lower case and without accents.
    pub text: String,
    pub source: Range<usize>,
}

/// Covers emoji, and scripts that put no space between words or that attach endings to them. Each
/// such character is a term, and a word is matched as a phrase of these terms.
fn is_single_char_term(c: char) -> bool {
    matches!(c,
        '\u{0e01}'..='\u{0eff}' | '\u{1000}'..='\u{11ff}' | '\u{1780}'..='\u{17d3}' | '\u{2600}'..='\u{27bf}'
        | '\u{3005}'..='\u{3007}' | '\u{3041}'..='\u{30fa}' | '\u{30fc}'..='\u{318f}' | '\u{3400}'..='\u{9fff}'
        | '\u{ac00}'..='\u{d7a3}' | '\u{f900}'..='\u{faff}' | '\u{1f300}'..='\u{1faff}' | '\u{20000}'..='\u{323af}')
}

/// Marks that people omit when they type. Marks in Indic scripts are vowels, and are kept.
fn is_accent(c: char) -> bool {
    matches!(c, '\u{0300}'..='\u{036f}' | '\u{0591}'..='\u{05c7}' | '\u{064b}'..='\u{065f}' | '\u{fe00}'..='\u{fe0f}')
}

/// Returns whether `c` extends the previous character, as a mark or part of a Hangul syllable.
fn continues_character(c: char) -> bool {
    !c.is_ascii()
        && (is_combining_mark(c) || matches!(c, '\u{1160}'..='\u{11ff}' | '\u{ff9e}' | '\u{ff9f}'))
}

fn fold(c: char, out: &mut String) {
    match c {
        'ß' => out.push_str("ss"),
        'æ' => out.push_str("ae"),
        'œ' => out.push_str("oe"),
        'ς' => out.push('σ'),
        'ø' => out.push('o'),
        'ł' => out.push('l'),
        'đ' => out.push('d'),
        'ı' => out.push('i'),
        _ if c.is_alphanumeric() || is_combining_mark(c) => out.push(c),
        _ => {}
    }
}

/// Calls `visit` with each term and the bytes of `text` that it came from.
pub fn for_each_term(text: &str, mut visit: impl FnMut(&str, Range<usize>)) {
    let (mut word, mut word_start, mut last_alone_end) = (String::new(), 0, None);
    let mut chars = text.char_indices().peekable();
    while let Some((start, first)) = chars.next() {
        while chars.next_if(|(_, c)| continues_character(*c)).is_some() {}
        let end = chars.peek().map_or(text.len(), |(next, _)| *next);
        if continues_character(first) {
            continue;
        }
        let character = &text[start..end];
        let base =
            if character.len() == 1 { first } else { character.nfkc().next().unwrap_or(first) };
        if base.is_alphanumeric()
            && !is_single_char_term(base)
            && (first.is_alphanumeric() || first.is_ascii())
        {
            if word.is_empty() {
                word_start = start;
            }
            if word.len() < MAX_TERM_BYTES && character.len() == 1 {
                word.push(first.to_ascii_lowercase());
            } else if word.len() < MAX_TERM_BYTES {
                let plain =
                    character.nfkd().flat_map(char::to_lowercase).filter(|c| !is_accent(*c));
                plain.for_each(|c| fold(c, &mut word));
            }
            last_alone_end = None;
            continue;
        }
        if !word.is_empty() {
            visit(&word, word_start..start);
            word.clear();
        }
        if is_single_char_term(base) {
            if last_alone_end.replace(end).is_some_and(|last| last < start) {
                visit(GAP, start..start);
            }
            let alone: String =
                character.nfkc().filter(|c| !c.is_ascii() && !is_accent(*c)).take(8).collect();
            visit(&alone, start..end);
        }
    }
    if !word.is_empty() {
        visit(&word, word_start..text.len());
    }
}

pub fn terms(text: &str) -> Vec<Term> {
    let mut terms = Vec::new();
    for_each_term(text, |term, source| terms.push(Term { text: term.to_owned(), source }));
    terms
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn cut(text: &str) -> String {
        terms(text).into_iter().map(|term| term.text).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn text_is_cut_and_folded() {
        for (text, expected) in [
            ("See POL-358 in src/main.rs!", "see pol 358 in src main rs"),
            ("Don’t snake_case 3.14", "don t snake case 3 14"),
            (
                "CAFÉ cafe\u{301} Straße Łódź İzmir ΟΔΌΣ οδός",
                "cafe cafe strasse lodz izmir οδοσ οδοσ",
            ),
            ("ПРИВЕТ Ёж", "привет еж"),
            ("ＡＢＣ ﬁne Acme™", "abc fine acme"),
            ("東京で、APIを", "東 京 で api を"),
            ("東、京 ｶﾞ か\u{3099}", "東 _ 京 _ ガ _ が"),
            ("회의를 \u{1112}\u{1161}\u{11ab}", "회 의 를 _ 한"),
            ("हिन्दी ✅\u{fe0f}", "हिन्दी ✅"),
        ] {
            assert_eq!(cut(text), expected);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        /// Queries are built from terms, and the index treats ASCII punctuation as a separator.
        #[test]
        fn terms_are_in_order_and_hold_no_syntax(text in any::<String>()) {
            let mut at = 0;
            for Term { text: term, source } in terms(&text) {
                prop_assert!(source.start >= at && text.get(source.clone()).is_some());
                let is_plain = |c: char| !c.is_ascii() || c.is_ascii_lowercase() || c.is_ascii_digit();
                prop_assert!(term == GAP || !term.is_empty() && term.chars().all(is_plain), "{:?}", term);
                at = source.end;
            }
        }

        #[test]
        fn case_and_composition_make_no_difference(text in "[a-zà-öø-ÿа-яёά-ώ가-갛が-ご .-]{0,20}") {
            prop_assert_eq!(cut(&text.to_uppercase().nfd().collect::<String>()), cut(&text));
        }
    }
}
