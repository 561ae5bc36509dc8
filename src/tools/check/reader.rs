//! Groups code into calls as the evaluator would, to tell the blocks that are code from those that are data.

use super::bindings::{Bindings, Callee};
use crate::budget;
use crate::eval::{ArgumentRole, Outcome};
use crate::syntax::grammar::{self, ArgumentLevels, Level};
use crate::value::{Bracket, Form, Path, PathMode, Position, Series, Value, Word};

/// A word that is looked up.
pub struct Use {
    pub word: Word,
    /// The word before it in a path.
    pub within: Option<Word>,
    pub position: Option<Position>,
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
                Some(item) if Level::of_link(item).is_some() => None,
                Some(item) => self.head(item)?,
            };
            let mut after_dot = false;
            while let Some(link) = block.get(self.next).filter(|link| level.continues_with(link, after_dot)) {
                self.next += 1;
                self.link(link, value.take())?;
                after_dot = link.as_token(Form::Dot).is_some();
            }
            Ok(value)
        })
    }

    fn head(&mut self, item: &Value) -> Outcome<Literal> {
        let before = self.block.get(self.next.wrapping_sub(1));
        let is_key = grammar::begins_store(&self.block[self.next..]);
        self.next += 1;
        match item {
            Value::Block(block) if block.bracket() == Bracket::Curly => return Ok(Some(block.clone())),
            Value::Block(block) => self.code(block)?,
            Value::Word(word) if !is_key => {
                self.note(word, None);
                self.call(item, &self.bindings.callee(word), None)?;
            }
            Value::Path(path) => self.path(item, path, None)?,
            Value::Token(token) => match token.form {
                Form::Set | Form::Mod | Form::Store => _ = self.expression(Level::Full)?,
                Form::Get => self.note(&token.word, None),
                Form::Lit if self.bindings.needs_a_binding(before) => self.note(&token.word, None),
                _ => {}
            },
            _ => {}
        }
        Ok(None)
    }

    fn link(&mut self, link: &Value, left: Literal) -> Outcome<()> {
        let token = match link {
            Value::Path(path) => return self.path(link, path, Some(left)),
            Value::Token(token) if !grammar::binds_left(link) => token,
            _ => return Ok(()),
        };
        self.note(&token.word, None);
        self.call(link, &self.bindings.callee(&token.word), Some(left))
    }

    fn path(&mut self, token: &Value, path: &Path, left: Option<Literal>) -> Outcome<()> {
        let [first, second, ..] = &*path.parts else { return Ok(()) };
        if first.name() != "_@" {
            self.note(first, None);
            self.note(second, Some(first));
        }
        let callee = match self.bindings.builtin_context(first).and_then(|context| context.lookup(second)) {
            Some(value) => Callee::of(&value),
            None => self.bindings.callee(path.parts.last().unwrap_or(second)).without_roles(),
        };
        if path.mode == PathMode::Get { Ok(()) } else { self.call(token, &callee, left) }
    }

    /// Reads the arguments of the call that `token` makes. `left` is the value on the left of a link.
    fn call(&mut self, token: &Value, callee: &Callee, mut left: Option<Literal>) -> Outcome<()> {
        let levels = ArgumentLevels::of(token, callee.is_rye_function);
        let place_of_left = usize::from(grammar::is_starred(token));
        for index in 0..callee.arity {
            let argument = match left.take_if(|_| index == place_of_left) {
                Some(value) => value,
                None => self.expression(if index < place_of_left { levels.starred } else { levels.usual })?,
            };
            if let Some(block) = argument {
                self.argument(&block, callee.role(index))?;
            }
        }
        Ok(())
    }

    fn argument(&mut self, block: &Series, role: ArgumentRole) -> Outcome<()> {
        match role {
            ArgumentRole::Data | ArgumentRole::Bound | ArgumentRole::Imported | ArgumentRole::Loaded => {
                Ok(())
            }
            ArgumentRole::Code => self.code(block),
            ArgumentRole::Names => self.bindings.bind_names(&block.clone().into()),
            ArgumentRole::Rules => self.rules(block),
            ArgumentRole::Parameters => self.parameters(block),
            _ => block.iter().enumerate().try_for_each(|(index, item)| match item {
                Value::Block(code) if role == ArgumentRole::Blocks || index % 2 == 1 => self.code(code),
                pattern if role == ArgumentRole::Clauses => self.bindings.bind_names(pattern),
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
