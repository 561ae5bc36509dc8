//! Groups code into calls as the evaluator would, to tell the blocks that are code from those that are data.

use super::bindings::{Bindings, Callee, needs_a_binding};
use super::roles::{Role, role};
use crate::budget;
use crate::eval::Outcome;
use crate::value::{Bracket, Form, Path, PathMode, Position, Series, Value, Word};

/// A word that is looked up.
pub struct Use {
    pub word: Word,
    /// The word before it in a path.
    pub within: Option<Word>,
    pub position: Option<Position>,
}

/// Which links an expression takes.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Tight,
    Dot,
    Op,
    Full,
}

/// The value of an expression, if it is a block written with braces.
type Literal = Option<Series>;

pub struct Reader<'a> {
    block: &'a Series,
    next: usize,
    bindings: &'a mut Bindings,
    uses: &'a mut Vec<Use>,
}

impl Reader<'_> {
    /// The words that a block of code looks up, in the order written.
    pub fn uses_in(block: &Series, bindings: &mut Bindings) -> Outcome<Vec<Use>> {
        let mut uses = Vec::new();
        Reader { block, next: 0, bindings, uses: &mut uses }.statements()?;
        uses.sort_by_key(|used| used.position.as_ref().map(|position| position.span.start));
        Ok(uses)
    }

    fn statements(&mut self) -> Outcome<()> {
        while self.next < self.block.len() {
            self.expression(Level::Full)?;
            self.next += usize::from(matches!(self.block.get(self.next), Some(Value::Comma)));
        }
        Ok(())
    }

    fn code(&mut self, block: &Series) -> Outcome<()> {
        Reader { block, next: 0, bindings: self.bindings, uses: self.uses }.statements()
    }

    fn expression(&mut self, level: Level) -> Outcome<Literal> {
        budget::descend(|| {
            let block = self.block;
            let mut value = match block.get(self.next) {
                None | Some(Value::Comma) => return Ok(None),
                Some(item) if link_level(item).is_some() => None,
                Some(item) => self.head(item)?,
            };
            while let Some(link) = block.get(self.next)
                && link_level(link).is_some_and(|lowest| lowest <= level)
            {
                self.next += 1;
                self.link(link, value.take())?;
            }
            Ok(value)
        })
    }

    fn head(&mut self, item: &Value) -> Outcome<Literal> {
        let before = self.block.get(self.next.wrapping_sub(1));
        self.next += 1;
        let is_key = self.block.get(self.next).is_some_and(|next| next.as_token(Form::Store).is_some());
        match item {
            Value::Block(block) if block.bracket() == Bracket::Curly => return Ok(Some(block.clone())),
            Value::Block(block) => self.code(block)?,
            Value::Word(word) if !is_key => {
                self.note(word, None);
                self.call(word, self.bindings.callee(word), None, Level::Op)?;
            }
            Value::Path(path) => self.path(path, None)?,
            Value::Token(token) => match token.form {
                Form::Set | Form::Mod | Form::Store => _ = self.expression(Level::Full)?,
                Form::Get => self.note(&token.word, None),
                Form::Lit if needs_a_binding(before) => self.note(&token.word, None),
                _ => {}
            },
            _ => {}
        }
        Ok(None)
    }

    fn link(&mut self, link: &Value, left: Literal) -> Outcome<()> {
        let token = match link {
            Value::Path(path) => return self.path(path, Some((0, left))),
            Value::Token(token) if !matches!(token.form, Form::LeftSet | Form::LeftMod) => token,
            _ => return Ok(()),
        };
        self.note(&token.word, None);
        let callee = self.bindings.callee(&token.word);
        let level = match token.form {
            Form::Dot if callee.is_builtin => Level::Tight,
            Form::Op if callee.is_builtin => Level::Dot,
            _ => Level::Op,
        };
        self.call(&token.word, callee, Some((usize::from(token.star), left)), level)
    }

    fn path(&mut self, path: &Path, left: Option<(usize, Literal)>) -> Outcome<()> {
        let [first, second, ..] = &*path.parts else { return Ok(()) };
        if first.name() != "_@" {
            self.note(first, None);
            self.note(second, Some(first));
        }
        let callee = match self.bindings.builtin_context(first).and_then(|context| context.lookup(second)) {
            Some(value) => Callee { arity: value.arity().unwrap_or(0), is_builtin: true },
            None => Callee { is_builtin: false, ..self.bindings.callee(path.parts.last().unwrap_or(second)) },
        };
        if path.mode == PathMode::Get { Ok(()) } else { self.call(second, callee, left, Level::Op) }
    }

    /// `left` is the value on the left of a link, with the argument that it becomes.
    fn call(
        &mut self,
        word: &Word,
        callee: Callee,
        left: Option<(usize, Literal)>,
        level: Level,
    ) -> Outcome<()> {
        for index in 0..callee.arity {
            let argument = match &left {
                Some((place, value)) if *place == index => value.clone(),
                _ => self.expression(level)?,
            };
            if let Some(block) = argument.filter(|_| callee.is_builtin) {
                self.argument(&block, role(word.name(), index))?;
            }
        }
        Ok(())
    }

    fn argument(&mut self, block: &Series, role: Role) -> Outcome<()> {
        match role {
            Role::Data => Ok(()),
            Role::Code => self.code(block),
            Role::Names => self.bindings.bind_names(&block.clone().into()),
            Role::Rules => self.rules(block),
            Role::Parameters => self.parameters(block),
            _ => block.iter().enumerate().try_for_each(|(index, item)| match item {
                Value::Block(code) if role == Role::Blocks || index % 2 == 1 => self.code(code),
                pattern if role == Role::Clauses => self.bindings.bind_names(pattern),
                _ => Ok(()),
            }),
        }
    }

    fn rules(&mut self, block: &Series) -> Outcome<()> {
        let mut rule = "";
        for item in block.iter() {
            match (item, rule) {
                (Value::Word(word), _) => rule = word.name(),
                (Value::Block(code), "calc" | "check") => self.code(code)?,
                (Value::Block(inner), "some" | "any" | "one") => budget::descend(|| self.rules(inner))?,
                _ => {}
            }
        }
        Ok(())
    }

    fn parameters(&mut self, block: &Series) -> Outcome<()> {
        for (index, item) in block.iter().enumerate() {
            if let Some(word) = item.as_token(Form::Get) {
                self.uses.push(Use { word: word.clone(), within: None, position: block.position(index) });
            } else if let Value::Block(inner) = item {
                budget::descend(|| self.parameters(inner))?;
            }
        }
        Ok(())
    }

    /// Records that the token just read looks up a word.
    fn note(&mut self, word: &Word, within: Option<&Word>) {
        let position = self.block.position(self.next.saturating_sub(1));
        self.uses.push(Use { word: word.clone(), within: within.cloned(), position });
    }
}

/// The lowest level that takes a token as a link, if it is one.
fn link_level(item: &Value) -> Option<Level> {
    match item {
        Value::Path(path) if path.mode == PathMode::Op => Some(Level::Tight),
        Value::Path(path) if path.mode == PathMode::Pipe => Some(Level::Full),
        Value::Token(token) => match token.form {
            Form::Dot => Some(Level::Dot),
            Form::Op => Some(Level::Op),
            Form::Pipe | Form::LeftSet | Form::LeftMod => Some(Level::Full),
            _ => None,
        },
        _ => None,
    }
}
