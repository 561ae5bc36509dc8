//! The molded form.

use super::{Printer, Style, Written};
use crate::budget::{self, Charge};
use crate::value::spelling::{is_led_word, is_name, operator_of};
use crate::value::{Bracket, Context, Decimal, ErrorValue, Form, Series, Shape, Table, Text, Token, Value};

impl Printer<'_> {
    pub(super) fn molded_form(&mut self, value: &Value) -> Written {
        match value {
            Value::Decimal(decimal) => {
                let digits = decimal.shortest();
                let is_whole = decimal.get().is_finite() && !digits.contains('.');
                self.texts([&digits, if is_whole { ".0" } else { "" }])
            }
            Value::Complex(complex) => {
                let [re, im] = [complex.re, complex.im].map(|part| Decimal::new(part).shortest());
                self.texts(["complex { ", &re, " ", &im, " }"])
            }
            Value::String(text) => self.quoted(text),
            Value::Markdown(text) => self.text("markdown ").and_then(|()| self.quoted(text)),
            Value::Array(array) => {
                match array.shape() {
                    Shape::Vector(_) => self.text("vector { ")?,
                    Shape::Matrix(rows, columns) => write!(self, "matrix {{ {rows} {columns} }} {{ ")?,
                }
                array
                    .elements()
                    .iter()
                    .try_for_each(|&it| self.between("", &it.into(), Style::Molded, " "))?;
                self.text("}")
            }
            Value::Secret(_) => self.text("secret \"********\""),
            Value::Bytes(bytes) => {
                self.text("bytes { ")?;
                bytes
                    .iter()
                    .try_for_each(|&byte| self.between("", &i64::from(byte).into(), Style::Molded, " "))?;
                self.text("}")
            }
            // `%` before a delimiter is an operator.
            Value::Uri(uri)
                if !uri.is_file() || uri.body.chars().next().is_none_or(|first| "(),".contains(first)) =>
            {
                self.texts([&uri.scheme, "://", &uri.body])
            }
            Value::Time(time) => write!(self, "datetime \"{}\"", time.strftime("%Y-%m-%dT%H:%M:%S")),
            Value::Date(date) => write!(self, "{}", date.strftime("%Y-%m-%d")),
            Value::Token(token) => self.molded_token(token),
            Value::Flag(flag) if let (Some(short), Some(long)) = (&flag.short, &flag.long) => {
                self.texts(["-", short, "|", long])
            }
            Value::Block(block) => self.block("", block),
            Value::List(list) => {
                self.text("list { ")?;
                self.items(list, Style::Molded, " ")?;
                self.text("}")
            }
            Value::Dict(dict) => self.dict(dict.iter()),
            Value::Row(row) => self.dict(row.iter()),
            Value::Table(table) => self.table(table),
            Value::Error(error) => self.molded_error(error),
            Value::Context(context) => self.molded_context(context),
            Value::Lazy(lazy) => self.block("lazy ", &lazy.body),
            Value::Kind(kind) => {
                self.texts(["kind ", kind.name.name()]).and_then(|()| self.block(" ", &kind.spec))
            }
            Value::Function(function) => {
                self.block("fn ", &function.spec).and_then(|()| self.block(" ", &function.body))
            }
            Value::Native(_) | Value::Builtin(_) | Value::Partial(_) => Ok(()),
            _ => self.printed_form(value),
        }
    }

    /// The molded form without the outer brackets of a block.
    pub(super) fn unwrapped(&mut self, value: &Value) -> Written {
        self.has_bare_pipes = true;
        match value.clone().into_plain() {
            Value::Block(block) if matches!(block.bracket(), Bracket::Curly | Bracket::Square) => {
                let Some((last, others)) = block.split_last() else { return Ok(()) };
                self.items(others, Style::Molded, " ")?;
                self.mold(last)
            }
            other => self.mold(&other),
        }
    }

    fn block(&mut self, before: &str, block: &Series) -> Written {
        let (opener, closer) = block.bracket().opener_and_closer();
        self.texts([before, opener, " "])?;
        self.items(block, Style::Molded, " ")?;
        self.text(closer)
    }

    fn quoted(&mut self, mut text: &str) -> Written {
        self.text("\"")?;
        budget::touch(text.len());
        while let Some(at) =
            text.bytes().position(|byte| byte.is_ascii_control() || matches!(byte, b'"' | b'\\'))
        {
            budget::work(1)?;
            self.text(&text[..at])?;
            match text.as_bytes()[at] {
                b'"' => self.text("\\\""),
                b'\\' => self.text("\\\\"),
                b'\n' => self.text("\\n"),
                b'\r' => self.text("\\r"),
                b'\t' => self.text("\\t"),
                0x1b => self.text("\\e"),
                control => write!(self, "\\x{control:02x}"),
            }?;
            text = &text[at + 1..];
        }
        self.texts([text, "\""])
    }

    fn molded_token(&mut self, token: &Token) -> Written {
        let (name, star) = (token.word.name(), if token.star { "*" } else { "" });
        match (token.form, operator_of(name).filter(|_| !token.star)) {
            (Form::Op, Some(operator)) => self.text(operator),
            (Form::Op, None) if is_led_word(name) || (name == "..." && !token.star) => {
                self.texts([name, star])
            }
            (Form::Op, None) => self.texts(["<", name, star, ">"]),
            (Form::Pipe, Some(operator)) if self.has_bare_pipes => self.texts(["|", operator]),
            (Form::Pipe, None) if self.has_bare_pipes && name == "_|" => self.text("|"),
            (Form::Kind, _) => self.texts(["~(", name, ")"]),
            _ => self.token(token).and_then(|()| self.text(star)),
        }
    }

    fn dict<'v>(&mut self, entries: impl Iterator<Item = (&'v Text, &'v Value)>) -> Written {
        self.text("dict { ")?;
        for (key, value) in entries {
            if is_name(key) && key.as_str() != "_" { self.text(key) } else { self.quoted(key) }?;
            self.between(" ", value, Style::Molded, " ")?;
        }
        self.text("}")
    }

    fn table(&mut self, table: &Table) -> Written {
        self.text("table { ")?;
        table.columns.iter().try_for_each(|column| self.quoted(column).and_then(|()| self.text(" ")))?;
        self.text("} [ ")?;
        self.items(&table.cells, Style::Molded, " ")?;
        self.text("]")
    }

    fn molded_error(&mut self, error: &ErrorValue) -> Written {
        error.chain().try_for_each(|error| {
            let (wrap, gap) = if error.cause.is_some() { ("wrap\\", " ") } else { ("", "") };
            budget::work(1)?;
            write!(self, "{wrap}failure {{ {} ", error.status)?;
            self.quoted(&error.message)?;
            self.texts([" }", gap])
        })
    }

    fn molded_context(&mut self, context: &Context) -> Written {
        let entries = context.entries();
        let _scratch = Charge::new(size_of_val(&*entries));
        let shown = entries.iter().filter(|(_, value)| !matches!(value, Value::Builtin(_)));
        self.text("context {\n")?;
        self.entries(shown.map(|(word, value)| (word.text(), value)), "", Style::Molded, "\n")?;
        self.text("}")
    }
}
