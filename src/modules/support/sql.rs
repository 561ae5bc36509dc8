//! From a string or a block to SQL text and its parameters. Values never become part of the text.

use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, Signal, failure, wrong_type};
use crate::value::{Bracket, Form, Items, Series, TextBuf, Value, Word};
use crate::words::numbers::numerals::six_places_or_more;

/// How a database writes the places of parameters.
#[derive(Clone, Copy)]
pub enum Marks {
    /// `?`
    #[cfg(feature = "sqlite")]
    Plain,
    /// `$1`, `$2`
    #[cfg(feature = "postgres")]
    Numbered,
}

impl Marks {
    fn write(self, text: &mut TextBuf, _number: usize) -> Result<(), Refusal> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Plain => text.push('?'),
            #[cfg(feature = "postgres")]
            Self::Numbered => write!(text, "${_number}"),
        }
    }
}

pub struct Sql {
    pub text: TextBuf,
    pub parameters: Items,
    marks: Marks,
}

impl Sql {
    pub fn of(m: &Machine, source: &Value, marks: Marks) -> Outcome<Self> {
        let mut sql = Self { text: TextBuf::default(), parameters: Items::default(), marks };
        match source {
            Value::String(text) => sql.text.push_str(text)?,
            Value::Block(block) if let [Value::String(text), values @ ..] = &**block => {
                sql.text.push_str(text)?;
                for value in values.iter().filter(|value| !matches!(value, Value::Comma)) {
                    match value {
                        Value::Word(word) => sql.bind_word(m, word)?,
                        Value::Token(token) if token.form == Form::Get => sql.bind_word(m, &token.word)?,
                        literal => sql.bind(literal.clone())?,
                    }
                }
            }
            Value::Block(block) => sql.translate(m, block)?,
            other => return Err(wrong_type("sql", "string or block", other)),
        }
        Ok(sql)
    }

    /// The text, and a comment with the parameters.
    pub fn shown(self) -> Outcome<TextBuf> {
        let Self { mut text, parameters, marks } = self;
        for (parameter, number) in parameters.iter().zip(1..) {
            text.push_str(if number == 1 { "\n-- Parameters: " } else { ", " })?;
            marks.write(&mut text, number)?;
            text.push_str(" = ")?;
            match parameter {
                Value::Decimal(decimal) => text.push_str(&decimal.shortest())?,
                other => other.write_printed(&mut text)?,
            }
        }
        Ok(text)
    }

    fn bind_word(&mut self, m: &Machine, word: &Word) -> Outcome<()> {
        match (m.lookup(word), word.name().parse::<bool>()) {
            (Some(Value::Builtin(_)), Ok(truth)) => self.bind(truth.into()),
            (Some(value), _) => self.bind(value),
            (None, _) => Err(Signal::error(format!("`{word}` is not bound"))),
        }
    }

    fn bind(&mut self, value: Value) -> Outcome<()> {
        budget::work(1)?;
        match value.into_plain() {
            value @ (Value::String(_) | Value::Bytes(_)) => Ok(self.parameters.push(value)?),
            value if value.is_immediate() && !matches!(value, Value::Comma) => {
                Ok(self.parameters.push(value)?)
            }
            other => Err(failure!("a value of type {} cannot be a parameter of SQL", other.type_name())),
        }
    }

    fn translate(&mut self, m: &Machine, mut items: &[Value]) -> Outcome<()> {
        while let [item, rest @ ..] = items {
            budget::work(1)?;
            items = match (item, rest) {
                (Value::Word(name), [Value::Block(group), after @ ..]) if is_call(group) => {
                    self.call(m, name, group)?;
                    after
                }
                _ => self.item(m, item).map(|()| rest)?,
            };
            self.text.push(' ')?;
        }
        Ok(())
    }

    fn call(&mut self, m: &Machine, name: &Word, group: &Series) -> Outcome<()> {
        write!(self.text, "{name}(")?;
        match &**group {
            [Value::Word(name), Value::Block(inner)] => budget::descend(|| self.call(m, name, inner))?,
            arguments => arguments.iter().try_for_each(|argument| self.item(m, argument))?,
        }
        Ok(self.text.push(')')?)
    }

    fn item(&mut self, m: &Machine, item: &Value) -> Outcome<()> {
        match item {
            Value::Word(word) => self.text.push_str(word.name())?,
            Value::Integer(integer) => write!(self.text, "{integer}")?,
            Value::Decimal(decimal) if decimal.get().is_finite() => {
                self.text.push_str(&six_places_or_more(*decimal))?
            }
            Value::String(text) => {
                for (index, part) in text.split('\'').enumerate() {
                    self.text.push_str(if index == 0 { "'" } else { "''" })?;
                    self.text.push_str(part)?;
                }
                self.text.push('\'')?;
            }
            Value::Comma => self.text.push_str(", ")?,
            Value::Token(token) if token.form == Form::Get => {
                self.marks.write(&mut self.text, self.parameters.len() + 1)?;
                self.bind_word(m, &token.word)?;
            }
            Value::Block(block) => {
                let (opener, closer) = block.bracket().opener_and_closer();
                write!(self.text, "{opener} ")?;
                budget::descend(|| self.translate(m, block))?;
                write!(self.text, " {closer}")?;
            }
            other => self.text.push_str(operator(other).ok_or_else(|| {
                failure!("a value of type {} is not part of the SQL dialect", other.type_name())
                    .with_help("pass a value as `?word`, or write the SQL as a string")
            })?)?,
        }
        Ok(())
    }
}

fn operator(item: &Value) -> Option<&str> {
    item.as_token(Form::Op)?.name().strip_prefix('_')
}

/// Whether a block after a word is the parentheses of a call, such as `count(*)`.
fn is_call(mut group: &Series) -> bool {
    while group.bracket() == Bracket::Round {
        budget::touch(size_of::<Value>());
        match &**group {
            [] | [Value::Word(_) | Value::Integer(_)] => return true,
            [item] => return operator(item) == Some("*"),
            [Value::Word(_), Value::Block(inner)] => group = inner,
            _ => break,
        }
    }
    false
}
