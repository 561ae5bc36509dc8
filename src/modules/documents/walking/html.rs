//! Walking HTML. Tags are read as a browser reads them, but none is implied and nothing is moved.

use std::cell::RefCell;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{IoReader, Span, State, Tokenizer};

use super::element::Element;
use super::input::{Input, Progress};
use super::rules::Rules;
use super::walker::Walker;
use crate::budget;
use crate::eval::Handle;
use crate::eval::{Machine, Outcome, failure, words};
use crate::modules::streams::Source;
use crate::modules::support::panics::guarded;
use crate::value::{Dict, Map, Series, Text, Value};

fn is_void_element(name: &str) -> bool {
    matches!(
        name,
        "area"
            | "base"
            | "basefont"
            | "bgsound"
            | "br"
            | "col"
            | "embed"
            | "frame"
            | "hr"
            | "img"
            | "input"
            | "keygen"
            | "link"
            | "meta"
            | "param"
            | "source"
            | "track"
            | "wbr"
    )
}

/// The innermost elements that a start tag ends first, group after group.
fn ended_by(name: &str) -> &'static [&'static [&'static str]] {
    match name {
        "li" => &[&["li"]],
        "p" => &[&["p"]],
        "option" => &[&["option"]],
        "dt" | "dd" => &[&["dt", "dd"]],
        "td" | "th" => &[&["td", "th"]],
        "tr" => &[&["td", "th"], &["tr"]],
        _ => &[],
    }
}

/// How the content of an element is read, if it holds no tags.
fn content_state(name: &str) -> Option<State> {
    match name {
        "script" => Some(State::ScriptData),
        "style" | "xmp" | "iframe" | "noembed" | "noframes" => Some(State::RawText),
        "title" | "textarea" => Some(State::RcData),
        "plaintext" => Some(State::PlainText),
        _ => None,
    }
}

enum Token {
    Start {
        name: Text,
        attributes: Dict,
        is_closed: bool,
    },
    End(Text),
    Text(Text),
    /// A comment or the like, which only ends a piece of text.
    Other,
}

/// Gathers the tokenizer's events into tokens. Its own tokens lose the order of the attributes.
#[derive(Default)]
struct Gatherer {
    tag: Option<(Text, Dict)>,
    /// The attribute whose value may follow. Of a repeated one the first counts.
    key: Option<Text>,
}

impl Gatherer {
    fn take(&mut self, event: CallbackEvent<'_>) -> Option<Token> {
        let text = |bytes: &[u8]| Text::from(String::from_utf8_lossy(bytes).as_ref());
        match event {
            CallbackEvent::OpenStartTag { name } => self.tag = Some((text(name), Dict::default())),
            CallbackEvent::AttributeName { name } => {
                let (_, attributes) = self.tag.as_mut()?;
                self.key = Some(text(name)).filter(|key| attributes.get(key).is_none());
                attributes.insert(self.key.clone()?, "".into());
            }
            CallbackEvent::AttributeValue { value } => {
                self.tag.as_mut()?.1.insert(self.key.take()?, text(value).into())
            }
            CallbackEvent::CloseStartTag { self_closing } => {
                return self.tag.take().map(|(name, attributes)| Token::Start {
                    name,
                    attributes,
                    is_closed: self_closing,
                });
            }
            CallbackEvent::EndTag { name } => return Some(Token::End(text(name))),
            CallbackEvent::String { value } => return Some(Token::Text(text(value))),
            CallbackEvent::Error(_) => {}
            _ => return Some(Token::Other),
        }
        None
    }
}

struct Walk<'a, 'm> {
    walker: Walker<'a, 'm>,
    /// How many elements of each name are open, so that an end tag that closes nothing costs no search.
    open: Map<Text, usize>,
}

impl Walk<'_, '_> {
    fn start(&mut self, name: Text, attributes: Dict) -> Outcome<()> {
        for group in ended_by(&name) {
            if self.walker.innermost().is_some_and(|open| group.contains(&open.as_str())) {
                self.end_innermost()?;
            }
        }
        let attribute = |key| attributes.get(key).and_then(Value::as_key).map_or("", Text::as_str);
        let response = self.walker.rules().response_to(&name, attribute("class"), attribute("id"));
        *self.open.entry(name.clone()).or_default() += 1;
        self.walker
            .start(name.clone(), response.map(|response| (response, Element::new(name, attributes, None))))
    }

    fn end_innermost(&mut self) -> Outcome<()> {
        if let Some((name, count @ 2..)) =
            self.walker.innermost().and_then(|name| self.open.remove_entry(name))
        {
            self.open.insert(name, count - 1);
        }
        self.walker.end()
    }

    fn end(&mut self, name: &Text) -> Outcome<()> {
        let before = self.open.get(name).copied();
        while before.is_some() && self.open.get(name).copied() == before {
            self.end_innermost()?;
        }
        Ok(())
    }
}

words!(
    const FAMILY: Family = Family::new("Walking HTML", Module::Html);

    /// Walks the HTML of a reader, and runs the rules that fit its elements and text.
    #[word("Parse-html", method_of(&["reader"]))]
    #[example(
        r#"capture-stdout { reader "<p>1<p class=x>2" |Parse-html { <p> .x { _ [ .prn ] } } }"#,
        r#""2""#
    )]
    fn walk_html(m: &mut Machine, reader: Handle<Source>, rules: Series) -> Outcome {
        let (rules, source) = (Rules::read(&rules, true)?, reader.get(m)?.clone());
        let (m, progress, mut gatherer) = (RefCell::new(m), Progress::default(), Gatherer::default());
        let mut walk = Walk { walker: Walker::begin(&m, &rules)?, open: Map::default() };
        let emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: Span<()>| gatherer.take(event));
        let mut tokens =
            Tokenizer::new_with_emitter(IoReader::new(Input::of_html(&m, source, &progress)), emitter);
        while let Some(token) = guarded("read the HTML", || Ok(tokens.next()))? {
            budget::work(1)?;
            progress.held.set(0);
            match token {
                Err(error) => {
                    return Err(progress
                        .stop
                        .take()
                        .unwrap_or_else(|| failure!("cannot read the HTML: {error}")));
                }
                Ok(Token::Text(text)) => walk.walker.add_text(&text)?,
                Ok(Token::Other) => walk.walker.end_text()?,
                Ok(Token::End(name)) => walk.walker.end_text().and_then(|()| walk.end(&name))?,
                Ok(Token::Start { name, attributes, is_closed }) => {
                    walk.walker.end_text()?;
                    walk.start(name.clone(), attributes)?;
                    if is_closed || is_void_element(&name) {
                        walk.end_innermost()?;
                    } else if let Some(state) = content_state(&name) {
                        tokens.set_state(state);
                    }
                }
            }
        }
        walk.walker.finish()
    }
);
