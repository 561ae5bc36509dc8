//! The expression that gives a value.

use std::rc::Rc;

use super::literals;
use super::snapshot::{Obstacle, Writer, Written, unsavable};
use crate::budget;
use crate::value::spelling::is_identifier;
use crate::value::{Bracket, Builtin, Context, ErrorValue, Function, Home, Table, Value, Word};

impl Writer<'_> {
    /// Writes an expression that gives the value. `holder` is the word that it is about to be bound to.
    pub(super) fn value(&mut self, value: &Value, holder: Option<&Word>) -> Written {
        budget::work(1)?;
        budget::descend(|| match value {
            Value::Context(context) => self.context(context, holder),
            Value::Ref(cell) => self.shared_ref(Rc::as_ptr(cell).addr(), cell.get(), holder),
            Value::Array(matrix) if !matrix.is_vector() => self.matrix(matrix, holder),
            Value::Function(function) => self.function(function),
            Value::Builtin(builtin) => self.builtin(builtin),
            _ if self.literal(value)? => Ok(()),
            _ => self.computed(value),
        })
    }

    /// Writes a value that has a literal, so that evaluating leaves it as it is.
    fn literal(&mut self, value: &Value) -> Result<bool, Obstacle> {
        let start = self.out.len();
        let is_inert = match value {
            Value::Word(word) if is_identifier(word.name()) => self.text("'").map(|()| true)?,
            Value::Block(block) => block.bracket() == Bracket::Curly,
            Value::Comma | Value::Word(_) | Value::Token(_) | Value::Path(_) | Value::Flag(_) => false,
            _ => true,
        };
        if !is_inert {
            self.call("first", []).and_then(|()| self.text(" { "))?;
        }
        if !literals::write(value, &mut self.out)? {
            self.out.truncate(start);
            return Ok(false);
        }
        self.text(if is_inert { "" } else { " }" }).map(|()| true)
    }

    fn computed(&mut self, value: &Value) -> Written {
        match value {
            Value::True => self.call("true", []),
            Value::False => self.call("false", []),
            Value::Block(block) if matches!(block.bracket(), Bracket::Curly | Bracket::Square) => {
                self.items("[", block.iter().cloned())
            }
            Value::List(list) => self.items("l[", list.iter().cloned()),
            Value::Dict(dict) => {
                self.items("d[", dict.iter().flat_map(|(key, item)| [key.clone().into(), item.clone()]))
            }
            Value::Table(table) if table.width() > 0 => {
                let names: Vec<Value> = table.columns.iter().cloned().map(Value::from).collect();
                self.call("table", [names.into(), table.cells.with_bracket(Bracket::Curly).into()])
            }
            Value::Row(row) => {
                self.call("first", [Table::new(row.columns.clone(), row.cells.clone()).into()])
            }
            Value::Word(word) => self.call("word", [word.text().clone().into()]),
            Value::Uri(uri) if uri.is_file() => self.call("file", [uri.body.clone().into()]),
            Value::Uri(uri) => self.call("uri", [format!("{}://{}", uri.scheme, uri.body).into()]),
            Value::Markdown(text) => self.call("markdown", [text.clone().into()]),
            Value::Array(vector) if vector.is_vector() => self.call("vector", [vector.to_block()?]),
            Value::Complex(complex) => self.call("complex", [complex.re.into(), complex.im.into()]),
            Value::Time(time) | Value::Date(time) if (1..9999).contains(&time.year()) => {
                self.call("datetime", [time.timestamp().to_string().trim_end_matches('Z').into()])
            }
            Value::Error(error) => self.error(error),
            Value::Kind(kind) => self.call("kind", [kind.name.clone().into(), kind.spec.clone().into()]),
            Value::Partial(partial) => {
                self.call("partial", [partial.callee.clone(), partial.arguments.clone().into()])
            }
            Value::Native(native) => unsavable(&format!("it holds a native of kind {}", native.kind())),
            other => unsavable(&format!("it holds a value of type {} that has no source", other.type_name())),
        }
    }

    pub(super) fn items(&mut self, opener: &str, mut items: impl Iterator<Item = Value>) -> Written {
        self.text(opener)?;
        items.try_for_each(|item| self.text(" ").and_then(|()| self.value(&item, None)))?;
        self.text(" ]")
    }

    fn error(&mut self, error: &ErrorValue) -> Written {
        if error.details.as_ref().is_some_and(|details| !details.is_empty()) {
            return unsavable("it holds an error with details");
        }
        let mut parts = vec![error.status.into(), error.message.clone().into()];
        parts.extend(error.kind.clone().map(Value::from));
        match &error.cause {
            Some(cause) => self.call("failure\\wrap", [parts.into(), Value::Error(cause.clone())]),
            None => self.call("failure", [parts.into()]),
        }
    }

    fn function(&mut self, function: &Function) -> Written {
        let (spec, body) = (function.spec.clone().into(), function.body.skip(function.body.cursor()).into());
        match &function.home {
            Home::Caller => self.call(if function.pure { "pfn" } else { "fn" }, [spec, body]),
            Home::Below(home) => self.call("fn\\in", [spec, home.clone().into(), body]),
            Home::Inside(home) => self.call("fn\\inside", [spec, home.clone().into(), body]),
        }
    }

    /// The root's contexts, with their names.
    pub(super) fn built_in_contexts(&self) -> impl Iterator<Item = (Word, Context)> + use<> {
        let root = self.m.root().clone();
        let constants = root.bindings().into_iter().filter(|(_, slot)| slot.state.get().is_permanent());
        let contexts = constants.filter_map(|(word, slot)| match slot.get() {
            Value::Context(context) => Some((word, context)),
            _ => None,
        });
        contexts.collect::<Vec<_>>().into_iter()
    }

    fn builtin(&mut self, builtin: &Rc<Builtin>) -> Written {
        let (word, root) = (Word::new(&builtin.name), self.m.root().clone());
        let holds_it = |context: &Context| matches!(context.get(&word), Some(Value::Builtin(held)) if Rc::ptr_eq(&held, builtin));
        if holds_it(&root) && !self.is_shadowed(word.name()) {
            return Ok(write!(self.out, "?{word}")?);
        }
        match self.built_in_contexts().map(|(_, context)| context).chain([root]).find(holds_it) {
            Some(home) => {
                self.call("do\\inside", [home.into()]).and_then(|()| self.text(&format!(" {{ ?{word} }}")))
            }
            None => unsavable("it holds a built-in that no word names"),
        }
    }
}
