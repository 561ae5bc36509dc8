//! The inspected form.

use super::printed::{purity, summary};
use super::{Printer, Style, Written};
use crate::value::{Form, Value};

impl Printer<'_> {
    pub(super) fn inspected_form(&mut self, value: &Value) -> Written {
        let label = match value {
            Value::False | Value::True => "[Boolean: ",
            Value::Integer(_) => "[Integer: ",
            Value::Decimal(_) => "[Decimal: ",
            Value::Complex(_) => "[Complex: ",
            Value::String(_) => "[String: ",
            Value::Email(_) => "[Email: ",
            Value::Secret(_) => "[Secret: ",
            Value::Time(_) => "[Time: ",
            Value::Date(_) => "[Date: ",
            Value::Word(_) => "[Word: ",
            Value::Flag(_) => "[Flagword: ",
            Value::Uri(_) | Value::Error(_) | Value::Native(_) | Value::Builtin(_) | Value::Partial(_) => "[",
            _ => return self.inspected_in_its_own_way(value),
        };
        self.text(label)?;
        self.printed_form(value)?;
        self.text("]")
    }

    /// The values whose inspected form is not the printed one with a label.
    fn inspected_in_its_own_way(&mut self, value: &Value) -> Written {
        match value {
            Value::Void => self.text("[Void]"),
            Value::Comma => self.text("[Comma]"),
            Value::Bytes(bytes) => write!(self, "[Bytes: {} bytes]", bytes.len()),
            Value::Markdown(text) => write!(self, "[Markdown: {} chars]", text.char_count()),
            Value::Array(vector) if vector.is_vector() => write!(self, "[Vector: {}]", summary(vector)),
            Value::Array(matrix) => write!(self, "[Matrix: {}x{}]", matrix.rows(), matrix.columns()),
            Value::Token(token) => self.texts(["[", label(token.form), token.word.name(), "]"]),
            Value::Path(path) => {
                let mut before = "[CPath: ";
                for part in &path.parts {
                    self.texts([before, "[Word: ", part.name(), "]"])?;
                    before = "/";
                }
                self.text("]")
            }
            Value::Block(block) => {
                let (passed, ahead) = block.split_at(block.cursor().min(block.len()));
                self.text("[Block: ")?;
                self.items(passed, Style::Inspected, " ")?;
                self.text(if passed.is_empty() || ahead.is_empty() { "" } else { "^" })?;
                self.items(ahead, Style::Inspected, " ")?;
                self.text("]")
            }
            Value::List(list) => {
                self.text("[List (): ")?;
                for item in list.iter() {
                    let is_simple = matches!(item.type_name(), "integer" | "decimal" | "string" | "boolean");
                    self.between(" ", item, if is_simple { Style::Printed } else { Style::Inspected }, " ")?;
                }
                self.text("]")
            }
            Value::Dict(dict) => {
                self.text("[Dict (): ")?;
                self.entries(dict.iter(), "", Style::Inspected, " ")?;
                self.text("]")
            }
            Value::Table(table) => write!(self, "[Table({} {})]", table.len(), table.width()),
            Value::Row(row) => write!(self, "[TableRow({})]", row.cells.len()),
            Value::Lazy(lazy) if let Some(result) = lazy.result() => {
                self.between("[LazyValue: thawed ", &result, Style::Inspected, "]")
            }
            Value::Kind(kind) => {
                self.texts(["[Kind(", kind.name.name()])?;
                self.between("): ", &kind.spec.clone().into(), Style::Inspected, "]")
            }
            Value::Function(function) if !function.doc().is_empty() => {
                write!(self, "[{}Function({}): ", purity(value), function.arity)?;
                self.texts([function.doc(), "]"])
            }
            _ => self.printed_form(value),
        }
    }
}

fn label(form: Form) -> &'static str {
    match form {
        Form::Set => "Setword: ",
        Form::Mod => "Modword: ",
        Form::LeftSet => "LSetword: ",
        Form::LeftMod => "LModword: ",
        Form::Get => "Getword: ",
        Form::Lit => "Tagword: ",
        Form::Op => "Opword: ",
        Form::Dot => "Dotword: ",
        Form::Pipe => "Pipeword: ",
        Form::Kind => "Kindword: ",
        Form::ClosingTag => "EXword: ",
        Form::Key => "Hashword: #",
        Form::Expand => "Hashword: ##",
        Form::Store => "Hashword: #=",
    }
}
