//! Walking XML. No DTD is read, and the only entities are the five of XML and numeric ones.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt::Display;

use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::escape::{resolve_xml_entity, unescape_with};
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::element::{Element, HTML_KIND, XML_KIND, split_name};
use super::input::{Input, Progress};
use super::rules::Rules;
use super::walker::Walker;
use crate::budget;
use crate::eval::Handle;
use crate::eval::{Machine, Outcome, Signal, failure, words};
use crate::modules::documents::{MAX_DEPTH, too_deep};
use crate::modules::streams::Source;
use crate::modules::support::panics::guarded;
use crate::value::{Dict, Series, Text, Value};

const ELEMENT: &[&str] = &[XML_KIND, HTML_KIND];

struct Walk<'a, 'm> {
    walker: Walker<'a, 'm>,
    progress: &'a Progress,
    /// The declarations in force: the depth of the element, the prefix and the URI.
    namespaces: Vec<(usize, Text, Text)>,
}

fn is_name(name: &str) -> bool {
    let is_part = |byte: u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_:-.".contains(&byte);
    name.starts_with(|first: char| !first.is_ascii_digit() && !"-.".contains(first))
        && name.bytes().all(is_part)
}

impl Walk<'_, '_> {
    fn malformed(&self, problem: impl Display) -> Signal {
        failure!(
            "malformed XML in line {}: {:.200}",
            self.progress.lines_passed.get() + 1,
            problem.to_string()
        )
    }

    fn take(&mut self, event: Event<'_>) -> Outcome<()> {
        match &event {
            Event::Text(text) => return self.walker.add_text(&text.xml10_content()),
            Event::GeneralRef(entity) => return self.entity(entity),
            _ => self.walker.end_text()?,
        }
        match event {
            Event::Start(tag) => self.start(&tag),
            Event::Empty(tag) => self.start(&tag).and_then(|()| self.end()),
            Event::End(tag) => match self.walker.innermost() {
                Some(open) if open.as_str() == tag.name().0 => self.end(),
                Some(open) => Err(self.malformed(format_args!("<{open}> is closed by </{}>", tag.name().0))),
                None => Err(self.malformed(format_args!("</{}> closes nothing", tag.name().0))),
            },
            Event::CData(text) => {
                self.walker.add_text(&text.xml10_content()).and_then(|()| self.walker.end_text())
            }
            Event::Eof if let Some(open) = self.walker.innermost() => {
                Err(self.malformed(format_args!("<{open}> is never closed")))
            }
            _ => Ok(()),
        }
    }

    fn entity(&mut self, entity: &BytesRef<'_>) -> Outcome<()> {
        match (entity.resolve_char_ref(), resolve_xml_entity(entity)) {
            (Ok(Some(character)), _) => self.walker.add_text(character.encode_utf8(&mut [0; 4])),
            (_, Some(text)) => self.walker.add_text(text),
            _ => Err(self.malformed(format_args!("`&{};` is no entity of XML", &**entity))),
        }
    }

    fn start(&mut self, tag: &BytesStart<'_>) -> Outcome<()> {
        let (name, depth) = (tag.name().0, self.walker.depth());
        if depth == MAX_DEPTH {
            return Err(too_deep("XML"));
        } else if !is_name(name) {
            return Err(self.malformed(format_args!("`<{name}` starts no tag")));
        }
        let local_name = split_name(name).1;
        let response = self.walker.rules().response_to(local_name, "", "");
        let mut attributes = response.map(|_| Dict::default());
        for (index, attribute) in tag.attributes().enumerate() {
            // Each is compared with those before it.
            budget::work(1 + index / 8)?;
            let attribute =
                attribute.map_err(|error| self.malformed(format_args!("in <{name}>, {error}")))?;
            let (key, mut written) = (attribute.key.0, attribute.value);
            if !is_name(key) || written.contains('<') {
                return Err(
                    self.malformed(format_args!("in <{name}>, the attribute `{key}` is badly written"))
                );
            } else if written.contains('\r') {
                written = Cow::Owned(written.replace("\r\n", "\n").replace('\r', "\n"));
            }
            let value = unescape_with(&written, resolve_xml_entity).map_err(|error| self.malformed(error))?;
            if let Some(prefix) = key.strip_prefix("xmlns:") {
                self.namespaces.push((depth, prefix.into(), value.as_ref().into()));
            }
            if let Some(attributes) = &mut attributes {
                attributes.insert(key.into(), value.as_ref().into());
            }
        }
        let element = attributes.map(|attributes| {
            let namespaces = attributes.iter().map(|(key, _)| self.namespace(split_name(key).0)).collect();
            Element::new(local_name.into(), attributes, Some(namespaces))
        });
        self.walker.start(name.into(), response.zip(element))
    }

    fn namespace(&self, prefix: &str) -> Text {
        budget::touch(size_of_val(&*self.namespaces));
        match self.namespaces.iter().rfind(|(_, declared, _)| declared.as_str() == prefix) {
            Some((.., uri)) => uri.clone(),
            None if prefix == "xml" => "http://www.w3.org/XML/1998/namespace".into(),
            None => prefix.into(),
        }
    }

    fn end(&mut self) -> Outcome<()> {
        self.walker.end()?;
        while self.namespaces.pop_if(|(depth, ..)| *depth == self.walker.depth()).is_some() {}
        Ok(())
    }
}

words!(
    const FAMILY: Family = Family::new("Walking XML, and elements", Module::Sxml);

    /// Walks the XML of a reader, and runs the rules that fit its elements and text.
    #[word("Do-sxml", method_of(&["reader"]))]
    #[example(r#"capture-stdout { reader "<a>1<b>2</b></a>" |Do-sxml { <b> { _ [ .prn ] } } }"#, r#""2""#)]
    fn walk_xml(m: &mut Machine, reader: Handle<Source>, rules: Series) -> Outcome {
        let (rules, source) = (Rules::read(&rules, false)?, reader.get(m)?.clone());
        let (m, progress, mut buffer) = (RefCell::new(m), Progress::default(), Vec::new());
        let mut walk =
            Walk { walker: Walker::begin(&m, &rules)?, progress: &progress, namespaces: Vec::new() };
        let mut parser = Reader::from_reader(Input::of_xml(&m, source, &progress)?);
        let config = parser.config_mut();
        (config.check_end_names, config.allow_unmatched_ends) = (false, true);
        loop {
            buffer.clear();
            progress.held.set(0);
            let (parser, buffer) = (&mut parser, &mut buffer);
            match guarded("read the XML", move || Ok(parser.read_event_into(buffer)))? {
                Ok(Event::Eof) => return walk.take(Event::Eof).and_then(|()| walk.walker.finish()),
                Ok(event) => walk.take(event)?,
                Err(Error::IllFormed(IllFormedError::UnclosedReference)) => {
                    return Err(walk.malformed("a lone `&` must be written `&amp;`"));
                }
                Err(error) => {
                    progress.stop.take().map_or_else(|| walk.walker.end_text(), Err)?;
                    return Err(walk.malformed(error));
                }
            }
        }
    }

    /// Gives an element's name, without a prefix.
    #[word("Name?", pure, method_of(ELEMENT))]
    #[example(r#"reader "<shop:price/>" |Do-sxml { 'any [ ::e ] } , Name? e"#, r#""price""#)]
    fn name(element: &Element) -> Text {
        element.name.clone()
    }

    /// Gives an element's attribute, by its name or its position from 0.
    #[word("Attr?", pure, method_of(ELEMENT))]
    #[example(r#"reader "<a id='7'/>" |Do-sxml { <a> [ ::e ] } , Attr? e 'id"#, r#""7""#)]
    fn attribute(element: &Element, key: &Value) -> Outcome {
        element.attribute(key)
    }

    /// Gives a dict of an element's attributes.
    #[word("Attrs?", pure, method_of(ELEMENT))]
    #[example(r#"reader "<a id='7'/>" |Do-sxml { <a> [ ::e ] } , Attrs? e"#, r#"dict { id "7" }"#)]
    fn attributes(element: &Element) -> Dict {
        element.attributes.clone()
    }
);
