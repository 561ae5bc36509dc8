//! The three texts of a value: printed for people, inspected to show types, and molded to load again.

mod inspected;
mod molded;
mod printed;

use std::fmt;

use super::{Map, Text, TextBuf, Value};
use crate::budget::{self, Refusal};

/// A value with more containers than this is measured before it is written. Parts can be shared, so its text
/// may be astronomically longer than its storage.
const WRITTEN_UNMEASURED: usize = 4096;
/// The length of a container's text is remembered if it is more than this.
const WORTH_REMEMBERING: usize = 256;

type Written = Result<(), Refusal>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Style {
    Printed,
    Inspected,
    Molded,
}

impl Value {
    /// What `print` and `string` give.
    #[inline]
    pub fn printed(&self) -> Result<Text, Refusal> {
        match self {
            Self::String(text) => Ok(text.clone()),
            Self::Integer(integer) => Ok(itoa::Buffer::new().format(*integer).into()),
            _ => text_of(|out| self.write_printed(out)),
        }
    }

    /// What `inspect` gives.
    pub fn inspected(&self) -> Result<Text, Refusal> {
        text_of(|out| self.write_inspected(out))
    }

    /// What `mold` gives.
    pub fn molded(&self) -> Result<Text, Refusal> {
        text_of(|out| self.write_molded(out))
    }

    /// What `mold\nowrap` gives.
    pub fn molded_unwrapped(&self) -> Result<Text, Refusal> {
        text_of(|out| show(out, |printer| printer.unwrapped(self)))
    }

    #[inline]
    pub fn write_printed(&self, out: &mut TextBuf) -> Written {
        match self {
            Self::String(text) => out.push_str(text.read()?),
            Self::Integer(integer) => out.push_str(itoa::Buffer::new().format(*integer)),
            _ => show(out, |printer| printer.print(self)),
        }
    }

    pub fn write_inspected(&self, out: &mut TextBuf) -> Written {
        show(out, |printer| printer.inspect(self))
    }

    pub fn write_molded(&self, out: &mut TextBuf) -> Written {
        show(out, |printer| printer.mold(self))
    }
}

fn text_of(write: impl FnOnce(&mut TextBuf) -> Written) -> Result<Text, Refusal> {
    let mut out = TextBuf::default();
    write(&mut out)?;
    Ok(out.into())
}

/// Writes at once if the value is small, and otherwise only after finding that its text fits.
fn show(out: &mut TextBuf, write: impl Fn(&mut Printer<'_>) -> Written) -> Written {
    let start = out.len();
    let mut eager = Printer::new(Some(out), WRITTEN_UNMEASURED);
    let result = write(&mut eager);
    if result != Err(Refusal::TooManyItems) {
        return result;
    }
    out.truncate(start);
    let mut ruler = Printer::new(None, usize::MAX);
    write(&mut ruler)?;
    budget::reserve_text(ruler.len)?;
    write(&mut Printer::new(Some(out), usize::MAX))
}

struct Printer<'a> {
    /// With nowhere to write, the printer only measures.
    out: Option<&'a mut TextBuf>,
    len: usize,
    known_lengths: Option<Map<(usize, Style, &'static str), usize>>,
    containers_left: usize,
    /// Whether `|_+` is molded as `|+`.
    has_bare_pipes: bool,
}

impl<'a> Printer<'a> {
    fn new(out: Option<&'a mut TextBuf>, containers_left: usize) -> Self {
        Self { out, len: 0, known_lengths: None, containers_left, has_bare_pipes: false }
    }

    fn print(&mut self, value: &Value) -> Written {
        self.value(value, Style::Printed)
    }

    fn inspect(&mut self, value: &Value) -> Written {
        self.value(value, Style::Inspected)
    }

    fn mold(&mut self, value: &Value) -> Written {
        self.value(value, Style::Molded)
    }

    fn value(&mut self, value: &Value, style: Style) -> Written {
        if let Value::Ref(cell) = value {
            return self.value(&cell.get(), style);
        }
        let write = |this: &mut Self| match style {
            Style::Printed => this.printed_form(value),
            Style::Inspected => this.inspected_form(value),
            Style::Molded => this.molded_form(value),
        };
        let Some(address) = value.address() else { return budget::work(1).and_then(|()| write(self)) };
        self.containers_left = self.containers_left.checked_sub(1).ok_or(Refusal::TooManyItems)?;
        let (key, start) = ((address, style, value.type_name()), self.len);
        if let Some(&len) = self.known_lengths.as_ref().and_then(|known| known.get(&key)) {
            return self.count(len);
        }
        budget::descend(|| write(self))?;
        if self.len - start > WORTH_REMEMBERING {
            self.known_lengths.get_or_insert_default().insert(key, self.len - start);
        }
        Ok(())
    }

    fn count(&mut self, len: usize) -> Written {
        self.len += len;
        if self.len > budget::MAX_TEXT { budget::reserve_text(self.len) } else { Ok(()) }
    }

    fn text(&mut self, text: &str) -> Written {
        match &mut self.out {
            Some(out) => out.push_str(text),
            None => self.count(text.len()),
        }
    }

    fn texts<const N: usize>(&mut self, texts: [&str; N]) -> Written {
        texts.into_iter().try_for_each(|text| self.text(text))
    }

    /// Makes `write!(self, ...)` work, for short pieces.
    fn write_fmt(&mut self, arguments: fmt::Arguments<'_>) -> Written {
        self.text(&compact_str::format_compact!("{arguments}"))
    }

    /// Writes each item with `after` behind it.
    fn items(&mut self, items: &[Value], style: Style, after: &str) -> Written {
        items.iter().try_for_each(|item| self.value(item, style).and_then(|()| self.text(after)))
    }

    /// Writes one value between two texts.
    fn between(&mut self, before: &str, value: &Value, style: Style, after: &str) -> Written {
        self.text(before)?;
        self.value(value, style)?;
        self.text(after)
    }

    /// Writes `key: value` for each entry, between two texts.
    fn entries<'v>(
        &mut self,
        mut entries: impl Iterator<Item = (&'v Text, &'v Value)>,
        before: &str,
        style: Style,
        after: &str,
    ) -> Written {
        entries.try_for_each(|(key, value)| {
            self.texts([before, key])?;
            self.between(": ", value, style, after)
        })
    }
}
