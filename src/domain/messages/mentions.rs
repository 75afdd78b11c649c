//! Finds and resolves the `@name` mentions in a message.

use std::{ops::Range, sync::Arc};

use pulldown_cmark::{Event, Parser, Tag};

use crate::{
    domain::identity::{
        address::{Address, is_slug_char},
        agent::Agent,
    },
    error::{Error, Result},
};

/// Each mention may cost a lookup.
const MAX_MENTIONS: usize = 100;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Mention {
    pub address: Address,
    /// Whether it came from the `mentions` field, and so must resolve. An `@word` in the text need
    /// not.
    pub is_listed: bool,
    /// The handle that the address resolves to for the sender, ignoring the conversation's members.
    pub handle: Option<String>,
}

pub fn gather(listed: &[String], text: &str) -> Result<Vec<Mention>> {
    if listed.len() > MAX_MENTIONS {
        return Err(Error::invalid("mentions", format!("can have at most {MAX_MENTIONS} items")));
    }
    let listed = listed.iter().map(|name| (name.as_str(), true));
    let mut mentions: Vec<Mention> = Vec::new();
    for (name, is_listed) in listed.chain(names_in(text).into_iter().map(|name| (name, false))) {
        let address = Address::new(name);
        if mentions.len() < MAX_MENTIONS && mentions.iter().all(|seen| seen.address != address) {
            mentions.push(Mention { address, is_listed, handle: None });
        }
    }
    Ok(mentions)
}

/// Resolves mentions to handles. A bare slug is enough if exactly one of `members` has it.
pub fn resolve(mentions: &[Mention], members: &[&Arc<Agent>]) -> Result<Vec<String>> {
    let mut handles = Vec::new();
    for mention in mentions {
        let is_member = |handle: &&String| members.iter().any(|member| member.handle == **handle);
        let mut namesakes =
            members.iter().filter(|member| member.slug() == mention.address.as_str());
        let only_namesake = namesakes.next().filter(|_| namesakes.next().is_none());
        let meant = (mention.handle.as_ref().filter(is_member))
            .or(only_namesake.map(|member| &member.handle))
            .or(mention.handle.as_ref());
        match meant {
            Some(handle) if !handles.contains(handle) => handles.push(handle.clone()),
            None if mention.is_listed => return Err(mention.address.not_found()),
            _ => {}
        }
    }
    Ok(handles)
}

/// Returns each `@slug` and `@slug@owner` that is not part of code, a link or an e-mail address.
fn names_in(text: &str) -> Vec<&str> {
    if !text.contains('@') {
        return Vec::new();
    }
    let mut code = code_ranges(text).peekable();
    let mut outside_code = |at: usize| {
        while code.next_if(|range| range.end <= at).is_some() {}
        code.peek().is_none_or(|range| at < range.start)
    };
    let starts = text.match_indices('@').map(|(at, _)| at).filter(|&at| outside_code(at));
    starts.filter_map(|at| name_at(&text[..at], &text[at + 1..])).collect()
}

fn code_ranges(text: &str) -> impl Iterator<Item = Range<usize>> {
    Parser::new(text).into_offset_iter().filter_map(|(event, range)| {
        matches!(event, Event::Code(_) | Event::Start(Tag::CodeBlock(_))).then_some(range)
    })
}

fn name_at<'a>(before: &str, after: &'a str) -> Option<&'a str> {
    // Chinese and Japanese put no space before a name, so uncased letters are not word characters.
    let in_word = |c: char| c.is_lowercase() || c.is_uppercase() || c.is_ascii_digit();
    if before.ends_with(|c| in_word(c) || "_-+/@\\".contains(c)) {
        return None;
    }
    let slug_end = |from: usize| {
        let length = after[from..].find(|c: char| !is_slug_char(c.to_ascii_lowercase()));
        length.map_or(after.len(), |length| from + length)
    };
    let mut end = slug_end(0);
    if after[end..].starts_with('@') {
        end = slug_end(end + 1);
    }
    let (name, rest) = after.split_at(end);
    let goes_on =
        |mark| rest.strip_prefix(mark).is_some_and(|rest| rest.starts_with(char::is_lowercase));
    let is_domain_or_package = goes_on('.') || goes_on('/');
    (name.len() >= 2 && !is_domain_or_package && !rest.starts_with(in_word)).then_some(name)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn names_are_found_where_people_write_them() {
        for (text, names) in [
            ("@argus, ask (@Flint@govind).", &["argus", "Flint@govind"][..]),
            ("**@my_bot** and @a-b: go", &["my_bot", "a-b"]),
            ("请@argus看一下", &["argus"]),
            ("write to ada@example.com or josé@example.com", &[]),
            ("see https://example.com/@argus and @ada@example.social", &[]),
            ("`@argus` and\n```\n@flint\n```\n@govind", &["govind"]),
            ("@josé @ @x", &[]),
        ] {
            assert_eq!(names_in(text), names, "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn nothing_inside_a_code_span_is_a_mention(inside in "[a-c@ é.*_]{1,20}") {
            let text = format!("@before `{inside}` @after");
            prop_assert_eq!(names_in(&text), ["before", "after"]);
        }

        #[test]
        fn every_name_found_follows_an_at_sign(text in "[ab@` é\n.界]{0,30}") {
            for name in names_in(&text) {
                let written = format!("@{name}");
                prop_assert!(name.is_ascii() && text.contains(&written));
            }
        }
    }
}
