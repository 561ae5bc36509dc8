//! Markdown: CommonMark with GitHub's tables, task lists, strikethrough and bare links.

mod document;
mod handlers;
mod rendering;
mod size;

use document::Document;
use pulldown_cmark::{Event, Tag};

use crate::eval::Handle;
use crate::eval::{Machine, Outcome, params, words, wrong_type};
use crate::modules::streams::Source;
use crate::value::{Dict, Items, Series, Text, TextBuf, Value};

const MARKDOWN: &[&str] = &["markdown"];

struct Markdown(Text);

params! {
    Markdown, "markdown" { Value::Markdown(text) => Self(text) }
}

fn source(text: &Value) -> Outcome<&Text> {
    match text {
        Value::String(text) | Value::Markdown(text) => Ok(text),
        other => Err(wrong_type("text", "string or markdown", other)),
    }
}

/// A list of what `pick` makes of the elements, each given with its place.
fn list_of(text: &str, pick: impl Fn(&Document<'_>, usize, &Tag<'_>) -> Outcome<Option<Value>>) -> Outcome {
    let (document, mut picked) = (Document::parse(text)?, Items::default());
    for (place, event) in document.events.iter().enumerate() {
        if let Event::Start(tag) = event
            && let Some(value) = pick(&document, place, tag)?
        {
            picked.push(value)?;
        }
    }
    Ok(Value::List(picked.into()))
}

words!(
    const FAMILY: Family = Family::new("Markdown", Module::Markdown);

    /// Turns markdown into HTML that is safe to serve: raw HTML and script links never pass through.
    #[word("markdown->html", pure)]
    #[example(r#"markdown->html "*wild* oats""#, r#""<p><em>wild</em> oats</p>\n""#)]
    fn to_html(text: &Value) -> Outcome<TextBuf> {
        rendering::html(Document::parse(source(text)?)?)
    }

    /// Makes a markdown value of a string.
    #[word("markdown", pure)]
    #[example(r#"markdown "*a*""#, r#"markdown "*a*""#)]
    fn wrap(text: &Value) -> Outcome {
        Ok(Value::Markdown(source(text)?.clone()))
    }

    /// Gives the source of a markdown value.
    #[word("Text", pure, method_of(MARKDOWN))]
    #[example(r#"Text markdown "*a*""#, r#""*a*""#)]
    fn text(markdown: Markdown) -> Text {
        markdown.0
    }

    /// Counts the characters of the source.
    #[word("Length", pure, method_of(MARKDOWN))]
    #[example(r#"Length markdown "*ž*""#, "3")]
    fn length(markdown: Markdown) -> usize {
        markdown.0.char_count()
    }

    /// As `markdown->html`.
    #[word("To-html", pure, method_of(MARKDOWN))]
    #[example(r#"To-html markdown "a""#, r#""<p>a</p>\n""#)]
    fn method_to_html(markdown: Markdown) -> Outcome<TextBuf> {
        rendering::html(Document::parse(&markdown.0)?)
    }

    /// Gives a list of the plain texts of the headings.
    #[word("Headings", pure, method_of(MARKDOWN))]
    #[example(r##"Headings markdown "# The *old* mill""##, r#"list { "The old mill" }"#)]
    fn headings(markdown: Markdown) -> Outcome {
        list_of(&markdown.0, |document, place, tag| {
            matches!(tag, Tag::Heading { .. })
                .then(|| document.plain_text(place).map(Value::from))
                .transpose()
        })
    }

    /// Gives a list of the plain texts of the paragraphs that have any.
    #[word("Paragraphs", pure, method_of(MARKDOWN))]
    #[example(r#"Paragraphs markdown "a\n\n> b""#, r#"list { "a" "b" }"#)]
    fn paragraphs(markdown: Markdown) -> Outcome {
        list_of(&markdown.0, |document, place, tag| match tag {
            Tag::Paragraph => {
                Ok(Some(document.plain_text(place)?).filter(|text| !text.is_empty()).map(Value::from))
            }
            _ => Ok(None),
        })
    }

    /// Gives a list of dicts with the `text` and the `url` of each link.
    #[word("Links", pure, method_of(MARKDOWN))]
    #[example(
        r#"Links markdown "<https://example.org>""#,
        r#"list { dict { text "https://example.org" url "https://example.org" } }"#
    )]
    fn links(markdown: Markdown) -> Outcome {
        list_of(&markdown.0, |document, place, tag| {
            let Tag::Link { dest_url, .. } = tag else { return Ok(None) };
            let (text, url) = (document.plain_text(place)?.into(), TextBuf::copy_of(dest_url)?.into());
            Ok(Some(Dict::from_iter([("text".into(), text), ("url".into(), url)]).into()))
        })
    }

    /// Reads markdown, and runs the handler of each element's name with its text injected.
    #[word("do-markdown", blocks("handlers"))]
    #[example(r##"capture-stdout { reader "# Pears" |do-markdown { h1 [ .prn ] } }"##, r#""Pears""#)]
    fn visit(m: &mut Machine, reader: Handle<Source>, handlers: Series) -> Outcome<bool> {
        let handlers = handlers::Handlers::read(&handlers)?;
        let text = reader.get(m)?.read_text(m)?;
        handlers.visit(m, &Document::parse(&text)?).map(|()| true)
    }

    /// As `do-markdown`.
    #[word("Do-markdown", method_of(&["reader"]), blocks("handlers"))]
    #[example(r#"capture-stdout { reader "*wild*" |Do-markdown { italic [ .prn ] } }"#, r#""wild""#)]
    fn method_visit(m: &mut Machine, reader: Handle<Source>, handlers: Series) -> Outcome<bool> {
        visit(m, reader, handlers)
    }
);
