//! Converts HTML e-mail to text, with limits that keep the cost linear in its size.

use std::{cell::Cell, sync::LazyLock};

use html2text::{
    Element, Handle, RcDom,
    render::{RichAnnotation, TaggedLine},
};
use html5ever::{
    Attribute, TokenizerResult,
    tokenizer::{BufferQueue, Token, TokenSink, TokenSinkResult, Tokenizer, TokenizerOpts},
    tree_builder::{Tracer, TreeBuilder, TreeBuilderOpts},
};
use regex::Regex;

/// Wide enough that no line is wrapped.
const WIDTH: usize = 512 * 1024;
/// An element such as `<b>` counts twice, since the parser keeps it in two lists.
const MAX_DEPTH: usize = 400;
/// Elements can outnumber tags, since the parser recreates an unclosed `<b>` in each paragraph.
const MAX_ELEMENTS: usize = 100_000;
/// Limits annotations ("marks"): a piece of text gets one for each quote, list or style around it.
const MAX_MARKS: usize = 500_000;
/// Tags that add no annotation to their text. Newsletters nest them deeply.
const LAYOUT_TAGS: [&str; 12] =
    ["html", "head", "body", "table", "tbody", "tr", "td", "th", "div", "span", "p", "center"];
const MAX_ATTRIBUTE_BYTES: usize = 4096;
/// Attributes per tag. The parser compares each attribute with all earlier ones.
const MAX_ATTRIBUTES: usize = 20_000;
const CHUNK_BYTES: usize = 2048;

/// HTML that exceeds a limit keeps its words and lines, but loses links, bullets and quote marks.
pub fn to_text(html: &str) -> String {
    let reader = html2text::config::rich().raw_mode(true).allow_width_overflow();
    let tree = parse(html).and_then(|dom| reader.dom_to_render_tree(&dom).ok());
    let Some(lines) = tree.and_then(|tree| reader.render_to_lines(tree, WIDTH).ok()) else {
        return words_only(html);
    };
    let mut lines: Vec<String> = lines
        .iter()
        .map(|line| with_links(line).replace('\u{a0}', " ").trim_end().to_owned())
        .collect();
    lines.dedup_by(|next, last| next.is_empty() && last.is_empty());
    lines.join("\n")
}

/// The fallback. Its converter breaks lines only at `<br>` and after a paragraph, so a `<br>` is
/// inserted before each block tag.
fn words_only(html: &str) -> String {
    static BLOCK_TAG: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i-u)<(div|p|li|td|th|h[1-6]|blockquote|pre)\b")
            .expect("the pattern is fixed")
    });
    let text = mail_parser::decoders::html::html_to_text(&BLOCK_TAG.replace_all(html, "<br>$0"));
    text.lines().filter(|line| !line.trim().is_empty()).collect::<Vec<_>>().join("\n")
}

/// Returns `None` if the HTML exceeds a limit.
fn parse(html: &str) -> Option<RcDom> {
    let options = TreeBuilderOpts { scripting_enabled: false, ..TreeBuilderOpts::default() };
    let builder = LimitedBuilder {
        tree: TreeBuilder::new(RcDom::default(), options),
        depth: Cell::new(0),
        elements: Cell::new(0),
        marks: Cell::new(0),
        has_preformatted_text: Cell::new(false),
        separators: Cell::new(0),
    };
    let (tokenizer, input) =
        (Tokenizer::new(builder, TokenizerOpts::default()), BufferQueue::default());
    let (builder, mut rest) = (&tokenizer.sink, html);
    while !rest.is_empty() {
        let chunk;
        (chunk, rest) = rest.split_at(rest.floor_char_boundary(CHUNK_BYTES));
        let separators = chunk.matches([' ', '\t', '\n', '\r', '\x0c', '/', '"', '\'']).count();
        builder.separators.update(|count| count + separators);
        if builder.is_past_a_limit() {
            return None;
        }
        input.push_back(chunk.into());
        while !matches!(tokenizer.feed(&input), TokenizerResult::Done) {}
    }
    tokenizer.end();
    (!builder.is_past_a_limit()).then_some(tokenizer.sink.tree.sink)
}

/// A tree builder that stops once the tree exceeds a limit.
struct LimitedBuilder {
    tree: TreeBuilder<Handle, RcDom>,
    depth: Cell<usize>,
    elements: Cell<usize>,
    marks: Cell<usize>,
    has_preformatted_text: Cell<bool>,
    /// Separator characters since the last token. A tag is one token, so this bounds its
    /// attributes.
    separators: Cell<usize>,
}

impl LimitedBuilder {
    fn is_past_a_limit(&self) -> bool {
        self.depth.get() > MAX_DEPTH
            || self.elements.get() > MAX_ELEMENTS
            || self.marks.get() > MAX_MARKS
            || self.separators.get() > MAX_ATTRIBUTES
    }

    /// Updates the counters after a token, which may have started `pieces` pieces of text.
    fn count(&self, pieces: usize) {
        let open = OpenElements::default();
        self.tree.trace_handles(&open);
        let opened = open.all.get().saturating_sub(self.depth.replace(open.all.get()));
        self.elements.update(|count| count + opened);
        self.marks.update(|count| count + pieces * open.marking.get());
    }
}

impl TokenSink for LimitedBuilder {
    type Handle = Handle;

    fn process_token(&self, mut token: Token, line: u64) -> TokenSinkResult<Handle> {
        if self.is_past_a_limit() || matches!(token, Token::ParseError(_)) {
            return TokenSinkResult::Continue;
        }
        self.separators.set(0);
        let pieces = match &mut token {
            Token::TagToken(tag) => {
                // The parser copies attributes each time that it reopens an unclosed element.
                tag.attrs.retain(is_in_use);
                for attribute in &mut tag.attrs {
                    let kept = attribute.value.floor_char_boundary(MAX_ATTRIBUTE_BYTES);
                    attribute.value = attribute.value[..kept].into();
                }
                self.has_preformatted_text.update(|has| has || &*tag.name == "pre");
                1
            }
            Token::CharacterTokens(text) if self.has_preformatted_text.get() => {
                text.matches('\n').count()
            }
            _ => 0,
        };
        let result = self.tree.process_token(token, line);
        self.count(pieces);
        result
    }

    fn end(&self) {
        self.tree.end();
    }

    fn adjusted_current_node_present_but_not_in_html_namespace(&self) -> bool {
        self.tree.adjusted_current_node_present_but_not_in_html_namespace()
    }
}

fn is_in_use(attribute: &Attribute) -> bool {
    match &*attribute.name.local {
        "href" | "src" | "alt" => true,
        // The converter numbers list items from this value, and a huge one would overflow.
        "start" => attribute.value.parse::<i32>().is_ok(),
        _ => false,
    }
}

#[derive(Default)]
struct OpenElements {
    all: Cell<usize>,
    marking: Cell<usize>,
}

impl Tracer for OpenElements {
    type Handle = Handle;

    fn trace_handle(&self, node: &Handle) {
        self.all.update(|count| count + 1);
        if matches!(&node.data, Element { name, .. } if !LAYOUT_TAGS.contains(&&*name.local)) {
            self.marking.update(|count| count + 1);
        }
    }
}

/// Renders a line with each link's URL right after its text, so that trimming quoted history keeps
/// or removes both.
fn with_links(line: &TaggedLine<Vec<RichAnnotation>>) -> String {
    let target = |tags: &[RichAnnotation]| {
        tags.iter().find_map(|tag| {
            if let RichAnnotation::Link(url) = tag { Some(url.clone()) } else { None }
        })
    };
    let pieces: Vec<_> =
        line.tagged_strings().map(|piece| (target(&piece.tag), piece.s.as_str())).collect();
    let show = |run: &[(Option<String>, &str)]| {
        let words: String = run.iter().map(|(_, words)| *words).collect();
        match run[0].0.as_ref().filter(|url| {
            url.starts_with("http")
                && url.trim_end_matches('/') != words.trim().trim_end_matches('/')
        }) {
            Some(url) => format!("{words} <{url}>"),
            None => words,
        }
    };
    pieces.chunk_by(|one, next| one.0 == next.0).map(show).collect()
}
