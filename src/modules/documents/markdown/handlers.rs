//! Running a script's handlers for the elements of a document.

use pulldown_cmark::{CodeBlockKind, Event, Tag};

use super::Document;
use crate::budget;
use crate::eval::{Machine, Outcome, failure, pairs};
use crate::value::{Form, Items, Map, Series, Table, Text, TextBuf, Value};

pub struct Handlers<'h>(Map<&'h str, &'h Series>);

fn copy(text: &str) -> Outcome<TextBuf> {
    Ok(TextBuf::copy_of(text)?)
}

fn items_text(document: &Document<'_>, list: usize) -> Outcome<TextBuf> {
    let mut joined = TextBuf::default();
    for (index, item) in document.children(list).enumerate() {
        write!(joined, "{}{}", if index > 0 { "\n" } else { "" }, &*document.plain_text(item)?)?;
    }
    Ok(joined)
}

fn table(document: &Document<'_>, table: usize) -> Outcome<Table> {
    let (mut columns, mut cells) = (Vec::<Text>::new(), Items::default());
    for (index, row) in document.children(table).enumerate() {
        for cell in document.children(row) {
            let text = document.plain_text(cell)?;
            if index == 0 { columns.push(text.into()) } else { cells.push(text.into())? }
        }
    }
    Ok(Table::new(columns.into(), cells.into()))
}

impl<'h> Handlers<'h> {
    pub fn read(block: &'h Series) -> Outcome<Self> {
        let mut handlers = Map::default();
        for [name, code] in pairs(block, "names and blocks")? {
            budget::work(1)?;
            let name = if let Value::Word(word) = name { Some(word) } else { name.as_token(Form::Lit) };
            let (Some(name), Value::Block(code)) = (name, code) else {
                return Err(failure!("a handler is a word and a block, as in `h1 [ .print ]`"));
            };
            handlers.insert(name.name(), code);
        }
        Ok(Self(handlers))
    }

    /// The value is made only if there is a handler for it.
    fn run<T: Into<Value>>(
        &self,
        m: &mut Machine,
        name: &str,
        value: impl FnOnce() -> Outcome<T>,
    ) -> Outcome<()> {
        self.0.get(name).map_or(Ok(()), |code| m.run_with(code, value()?.into()).map(drop))
    }

    pub fn visit(&self, m: &mut Machine, document: &Document<'_>) -> Outcome<()> {
        self.run(m, "document", || Ok("start"))?;
        let mut is_in_code = false;
        for (place, event) in document.events.iter().enumerate() {
            budget::work(1)?;
            match event {
                Event::Start(tag) => self.element(m, document, place, tag)?,
                Event::Text(text) if !is_in_code => self.run(m, "text", || copy(text))?,
                Event::Rule => self.run(m, "hr", || Ok(()))?,
                _ => {}
            }
            is_in_code = matches!(event, Event::Start(Tag::CodeBlock(_)));
        }
        self.run(m, "document", || Ok("end"))
    }

    fn element(&self, m: &mut Machine, document: &Document<'_>, place: usize, tag: &Tag<'_>) -> Outcome<()> {
        let plain = || document.plain_text(place);
        match tag {
            Tag::Heading { level, .. } => self.run(m, &level.to_string(), plain),
            Tag::Paragraph if self.0.contains_key("paragraph") => match plain()? {
                text if text.is_empty() => Ok(()),
                text => self.run(m, "paragraph", || Ok(text)),
            },
            Tag::BlockQuote(_) => self.run(m, "blockquote", plain),
            Tag::Strong => self.run(m, "bold", plain),
            Tag::Emphasis => self.run(m, "italic", plain),
            Tag::Table(_) => self.run(m, "table", || table(document, place)),
            Tag::List(first_number) => {
                self.run(m, "list", || items_text(document, place))?;
                self.run(m, "list-type", || Ok(if first_number.is_some() { "ordered" } else { "unordered" }))
            }
            Tag::Item => {
                self.run(m, "line-item", plain)?;
                match document.events[place + 1..] {
                    [Event::TaskListMarker(is_ticked), ..]
                    | [Event::Start(Tag::Paragraph), Event::TaskListMarker(is_ticked), ..] => {
                        self.run(m, "task", || Ok(is_ticked))
                    }
                    _ => Ok(()),
                }
            }
            Tag::CodeBlock(kind) => {
                let info = if let CodeBlockKind::Fenced(info) = kind { &**info } else { "" };
                self.run(m, "code", plain)?;
                self.run(m, "code-language", || copy(info.split_whitespace().next().unwrap_or_default()))
            }
            Tag::Link { dest_url, .. } => {
                self.run(m, "link", plain)?;
                self.run(m, "link-url", || copy(dest_url))
            }
            Tag::Image { dest_url, .. } => {
                self.run(m, "image", plain)?;
                self.run(m, "image-url", || copy(dest_url))
            }
            _ => Ok(()),
        }
    }
}
