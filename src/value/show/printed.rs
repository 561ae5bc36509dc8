//! The printed form.

use super::{Printer, Style, Written};
use crate::budget;
use crate::value::{Array, Context, Decimal, ErrorValue, Form, Partial, Path, PathMode, Token, Value};

/// A context names this many of its words.
const WORDS_SHOWN: usize = 8;

impl Printer<'_> {
    pub(super) fn printed_form(&mut self, value: &Value) -> Written {
        match value {
            Value::Void => self.text("_"),
            Value::Comma => self.text(","),
            Value::False => self.text("false"),
            Value::True => self.text("true"),
            Value::Integer(integer) => self.text(itoa::Buffer::new().format(*integer)),
            Value::Decimal(decimal) => write!(self, "{decimal}"),
            Value::Complex(complex) => {
                let sign = if complex.im >= 0.0 { "+" } else { "" };
                write!(self, "{}{sign}{}i", Decimal::new(complex.re), Decimal::new(complex.im))
            }
            Value::String(text) | Value::Email(text) | Value::Markdown(text) => self.text(text),
            Value::Array(vector) if vector.is_vector() => write!(self, "V[{}]", summary(vector)),
            Value::Array(matrix) => write!(self, "M[{}x{}]", matrix.rows(), matrix.columns()),
            Value::Secret(_) => self.text("********"),
            Value::Bytes(bytes) => write!(self, "bytes<{}>", bytes.len()),
            Value::Uri(uri) if uri.is_file() => self.texts(["%", &uri.body]),
            Value::Uri(uri) => self.texts([&uri.scheme, "-uri: ", &uri.body]),
            Value::Time(time) => write!(self, "{}", time.strftime("%Y-%m-%d %H:%M:%S")),
            Value::Date(date) => write!(self, "{}", date.strftime("%d %b %y %H:%M %z")),
            Value::Word(word) => self.text(word.name()),
            Value::Token(token) => self.token(token),
            Value::Path(path) => self.path(path),
            Value::Flag(flag) => match (&flag.short, &flag.long) {
                (Some(short), Some(long)) => self.texts(["-", short, "/--", long]),
                (Some(short), None) => self.texts(["-", short]),
                (None, long) => self.texts(["--", long.as_deref().unwrap_or_default()]),
            },
            Value::Block(block) => self.items(block, Style::Printed, " "),
            Value::List(list) => {
                self.text("L[")?;
                list.iter().try_for_each(|item| self.between(" ", item, Style::Printed, " "))?;
                self.text("]")
            }
            Value::Dict(dict) => {
                self.text("[\n")?;
                self.entries(dict.iter(), " ", Style::Printed, "\n")?;
                self.text("]")
            }
            Value::Table(table) => {
                table.columns.iter().try_for_each(|column| self.texts([column, "\t|"]))?;
                self.text("\n")?;
                table
                    .rows()
                    .try_for_each(|row| self.items(row, Style::Printed, "\t|").and_then(|()| self.text("\n")))
            }
            Value::Row(row) => {
                self.text("[ ")?;
                self.entries(row.iter(), "", Style::Printed, "\t")?;
                self.text(" ]")
            }
            Value::Error(error) => self.error(error, 1),
            Value::Ref(cell) => self.print(&cell.get()),
            Value::Context(context) => self.context(context),
            Value::Lazy(lazy) => match lazy.result() {
                Some(result) => self.print(&result),
                None => self.text("[LazyValue: frozen]"),
            },
            Value::Kind(kind) => self.between("Kind: ", &kind.spec.clone().into(), Style::Inspected, ""),
            Value::Native(native) => self.texts(["Native of kind ", native.kind()]),
            Value::Function(function) => write!(self, "[{}Function({})]", purity(value), function.arity),
            Value::Builtin(builtin) => {
                write!(self, "{}BFunction({}): {}", purity(value), builtin.arity(), builtin.doc)
            }
            Value::Partial(partial) => self.text(purity(value)).and_then(|()| self.partial(partial)),
        }
    }

    pub(super) fn token(&mut self, token: &Token) -> Written {
        let (before, after) = match token.form {
            Form::Set => ("", ":"),
            Form::Mod => ("", "::"),
            Form::LeftSet => (":", ""),
            Form::LeftMod => ("::", ""),
            Form::Get => ("?", ""),
            Form::Lit => ("'", ""),
            Form::Op | Form::Kind => ("", ""),
            Form::Dot => (".", ""),
            Form::Pipe => ("|", ""),
            Form::ClosingTag => ("</", ">"),
            Form::Key => ("#", ""),
            Form::Expand => ("##", ""),
            Form::Store => ("#=", ""),
        };
        self.texts([before, token.word.name(), after])
    }

    fn path(&mut self, path: &Path) -> Written {
        let mut before = match path.mode {
            PathMode::Plain => "",
            PathMode::Op => ".",
            PathMode::Pipe => "|",
            PathMode::Get => "?",
        };
        for part in &path.parts {
            self.texts([before, if part.name() == "_@" { "@" } else { part.name() }])?;
            before = "/";
        }
        Ok(())
    }

    fn error(&mut self, error: &ErrorValue, level: usize) -> Written {
        // The indentation makes the text of a chain quadratic, so a long one must be measured first.
        self.containers_left = self.containers_left.checked_sub(1).ok_or(budget::Refusal::TooManyItems)?;
        match error.status {
            0 => self.text("Error")?,
            status => write!(self, "Error({status})")?,
        }
        self.texts([": ", &error.message, " "])?;
        if let Some(cause) = &error.cause {
            self.texts(["\n", &"  ".repeat(level)])?;
            budget::descend(|| self.error(cause, level + 1))?;
        }
        self.entries(error.details.iter().flat_map(|details| details.iter()), "\n\t", Style::Inspected, " ")
    }

    fn context(&mut self, context: &Context) -> Written {
        let (kind, doc, bindings) = (context.kind(), context.doc(), context.bindings());
        let kind = kind.as_ref().map_or("", |kind| kind.name.name());
        self.texts(["[Context (", kind, ") \"", doc.as_deref().unwrap_or_default()])?;
        write!(self, "\": {} words - ", bindings.len())?;
        bindings.iter().take(WORDS_SHOWN).try_for_each(|(word, _)| self.texts([word.name(), ", "]))?;
        self.text(if bindings.len() > WORDS_SHOWN { "...]" } else { "]" })
    }

    fn partial(&mut self, partial: &Partial) -> Written {
        let mut callee = &partial.callee;
        while let Value::Partial(inner) = callee {
            callee = &inner.callee;
        }
        let (wrapped, doc) = match callee {
            Value::Builtin(builtin) => ("Builtin", builtin.doc),
            Value::Function(function) => ("Function", function.doc()),
            _ => ("Function", ""),
        };
        write!(self, "CurriedCaller({wrapped}, {}): ", partial.holes)?;
        self.text(doc)
    }
}

pub(super) fn summary(vector: &Array) -> String {
    let [norm, mean] = [vector.norm(), vector.mean()].map(|number| {
        Decimal::new(number).special_name().map_or_else(|| format!("{number:.2}"), String::from)
    });
    format!("Len {} Norm {norm} Mean {mean}", vector.rows())
}

pub(super) fn purity(callable: &Value) -> &'static str {
    if callable.is_pure() { "Pure " } else { "" }
}
