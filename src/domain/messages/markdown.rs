//! Renders a message's Markdown as sanitised HTML.

use std::sync::LazyLock;

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

/// Each level of a list counts twice: once for the list, and once for the item.
const MAX_DEPTH: usize = 64;

static SANITISER: LazyLock<ammonia::Builder<'static>> = LazyLock::new(|| {
    let mut builder = ammonia::Builder::default();
    builder
        .rm_tags(["img"])
        .url_schemes(["http", "https", "mailto"].into())
        .url_relative(ammonia::UrlRelative::Deny)
        .link_rel(Some("noopener noreferrer nofollow"))
        .set_tag_attribute_value("a", "target", "_blank");
    builder
});

/// Escapes raw HTML, and turns images into links so that reading a message never contacts a host
/// that its sender chose. Text that exceeds a limit is rendered as plain text.
pub fn render(text: &str) -> String {
    let options = Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH;
    let Some(events) = within_limits(Parser::new_ext(text, options), text.len()) else {
        return as_plain_text(text);
    };
    let events = events.into_iter().map(|event| match event {
        Event::Html(html) | Event::InlineHtml(html) => Event::Text(html),
        Event::Start(Tag::HtmlBlock) => Event::Start(Tag::CodeBlock(CodeBlockKind::Indented)),
        Event::End(TagEnd::HtmlBlock) => Event::End(TagEnd::CodeBlock),
        Event::Start(Tag::Image { link_type, dest_url, title, id }) => {
            Event::Start(Tag::Link { link_type, dest_url, title, id })
        }
        Event::End(TagEnd::Image) => Event::End(TagEnd::Link),
        Event::SoftBreak => Event::HardBreak,
        other => other,
    });
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    SANITISER.clean(&html).to_string()
}

/// Returns `None` if the nesting is too deep or the output too large. The sanitiser's time is
/// quadratic in depth, and short table rows are padded, so a small text can produce a large page.
fn within_limits(parser: Parser<'_>, text_bytes: usize) -> Option<Vec<Event<'_>>> {
    let (mut events, mut depth) = (Vec::new(), 0);
    for event in parser {
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            _ => {}
        }
        if depth > MAX_DEPTH || events.len() > 1000 + 2 * text_bytes {
            return None;
        }
        events.push(event);
    }
    Some(events)
}

fn as_plain_text(text: &str) -> String {
    let start = Event::Start(Tag::CodeBlock(CodeBlockKind::Indented));
    let events = [start, Event::Text(text.into()), Event::End(TagEnd::CodeBlock)];
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events.into_iter());
    html
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markdown_is_rendered_and_html_stays_text() {
        assert_eq!(render("**a** Vec<u8>"), "<p><strong>a</strong> Vec&lt;u8&gt;</p>\n");
        assert_eq!(
            render("<script>x</script>"),
            "<pre><code>&lt;script&gt;x&lt;/script&gt;</code></pre>\n"
        );
    }

    #[test]
    fn only_web_and_mail_links_keep_their_target() {
        for text in ["[a](javascript:alert(1))", "[a](data:text/html,x)", "![a](/v1/agents/me)"] {
            assert!(!render(text).contains("href"), "{text}");
        }
        let image = render("![a](https://example.com/a.png)");
        assert!(image.contains("href=\"https://example.com/a.png\"") && !image.contains("<img"));
    }
}
