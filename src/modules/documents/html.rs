//! HTML as text: escaping it, and turning it into markdown.

use htmd::HtmlToMarkdown;
use htmd::node::Tree;
use html5gum::{State, Token, Tokenizer};

use super::walking::is_void_element;
use super::{MAX_DEPTH, too_deep};
use crate::budget::{self, Charge, Refusal};
use crate::eval::{Outcome, Signal, failure, words};
use crate::modules::support::panics::guarded;
use crate::value::{Map, TextBuf};
use crate::words::text::encodings::push_html;

/// The converter recurses once for each level.
const CONVERTER_STACK: usize = 32 << 20;
/// About what the tree and the conversion take for each tag.
const TAG_COST: usize = 400;

fn unreadable(error: std::io::Error) -> Signal {
    failure!("cannot convert the HTML: {error}")
}

/// Parses a page, and gives its depth too.
fn parse(converter: &HtmlToMarkdown, page: &str) -> Outcome<(Tree, usize)> {
    budget::touch(page.len());
    let tree = converter.html_to_tree(page).map_err(unreadable)?;
    let (mut waiting, mut deepest) = (vec![(tree.root(), 0)], 0);
    while let Some((node, above)) = waiting.pop() {
        budget::work(1)?;
        let depth = above + usize::from(node.tag_name().is_some_and(|name| !matches!(name, "html" | "body")));
        if depth > MAX_DEPTH {
            return Err(too_deep("HTML"));
        }
        deepest = depth.max(deepest);
        waiting.extend(node.next_sibling().map(|sibling| (sibling, above)));
        waiting.extend(node.first_child().map(|child| (child, depth)));
    }
    Ok((tree, deepest))
}

/// The parser cannot be stopped, and its time grows with the square of the depth. So whenever many more tags are left
/// unclosed, the page up to there is tried alone.
fn refuse_deep_start(converter: &HtmlToMarkdown, page: &str) -> Outcome<()> {
    let (mut open, mut total, mut allowed) = (Map::<&str, usize>::default(), 0, 4 * MAX_DEPTH);
    for at in memchr::memchr_iter(b'<', page.as_bytes()) {
        budget::work(1)?;
        let (tag, is_end) =
            page[at + 1..].strip_prefix('/').map_or((&page[at + 1..], false), |tag| (tag, true));
        let name = tag.split(|it: char| !it.is_ascii_alphanumeric()).next().unwrap_or_default();
        let count = open.entry(name).or_default();
        if is_end && *count > 0 {
            (*count, total) = (*count - 1, total - 1);
        } else if !is_end && !name.is_empty() && !is_void_element(name) {
            (*count, total) = (*count + 1, total + 1);
        }
        if total > allowed {
            parse(converter, &page[..at])?;
            allowed += (allowed / 4).max(4 * MAX_DEPTH);
        }
    }
    Ok(())
}

words!(
    const FAMILY: Family = Family::new("HTML text", Module::Html);

    /// Escapes text for HTML, between tags or in a quoted attribute.
    #[word("escape\\html", pure)]
    #[example(r#"escape\html "a < b""#, r#""a &lt; b""#)]
    fn escape(text: &str) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::with_capacity(text.len())?;
        push_html(&mut out, text).map(|()| out)
    }

    /// Decodes the entities in a text as a browser does.
    #[word("unescape\\html", pure)]
    #[example(r#"unescape\html "caf&eacute; &#60;""#, r#""café <""#)]
    fn unescape(mut text: &str) -> Outcome<TextBuf> {
        let mut out = TextBuf::with_capacity(text.len())?;
        // The tokenizer sees only what may be an entity, since it would change line ends and NUL too.
        while let Some(at) = text.find('&') {
            budget::work(8)?;
            let len = text[at + 1..]
                .bytes()
                .take_while(|it| it.is_ascii_alphanumeric() || b"#;".contains(it))
                .count();
            out.push_str(&text[..at])?;
            let mut tokens = Tokenizer::new(&text[at..=at + len]);
            tokens.set_state(State::RcData);
            for token in tokens.flatten() {
                if let Token::String(decoded) = token {
                    out.push_str(&String::from_utf8_lossy(&decoded))?;
                }
            }
            text = &text[at + len + 1..];
        }
        out.push_str(text)?;
        Ok(out)
    }

    /// Turns a page or a fragment of HTML into markdown.
    #[word("html->markdown", pure)]
    #[example(r#"html->markdown "<h1>Rye</h1><p><b>wild</b>""#, r##""# Rye\n\n**wild**""##)]
    fn to_markdown(page: &str) -> Outcome<TextBuf> {
        let tags = memchr::memchr_iter(b'<', page.as_bytes()).count();
        let _scratch = Charge::reserved(4 * page.len() + tags * TAG_COST)?;
        guarded("convert the HTML", || {
            let skipped = vec!["head", "script", "style"];
            let converter = HtmlToMarkdown::builder().scripting_enabled(false).skip_tags(skipped).build();
            refuse_deep_start(&converter, page)?;
            let (tree, depth) = parse(&converter, page)?;
            // Each level can indent each line.
            budget::reserve(4 * depth * (tags + memchr::memchr_iter(b'\n', page.as_bytes()).count()))?;
            let markdown = stacker::grow(CONVERTER_STACK, || converter.convert(&tree)).map_err(unreadable)?;
            Ok(TextBuf::copy_of(&markdown)?)
        })
    }
);
