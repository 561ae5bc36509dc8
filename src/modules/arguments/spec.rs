//! Reading a spec: a program's options, positionals and commands.

use std::iter::Peekable;
use std::slice::Iter;

use crate::budget::{self, Charge};
use crate::eval::{Outcome, Signal};
use crate::value::{ErrorValue, Form, Series, Text, Value};

#[derive(Default)]
pub struct Spec {
    pub program: Option<Text>,
    pub description: Text,
    /// The top level comes first. They are kept flat so that no depth of commands makes dropping them recurse.
    pub levels: Vec<Level>,
    charge: Charge,
}

/// The program or a command.
#[derive(Default)]
pub struct Level {
    pub doc: Text,
    pub entries: Vec<Entry>,
    /// Names, with their places in [`Spec::levels`].
    pub commands: Vec<(Text, usize)>,
}

/// An option or, with neither a short nor a long form, a positional.
#[derive(Default)]
pub struct Entry {
    pub name: Text,
    pub short: Option<Text>,
    pub long: Option<Text>,
    pub takes: Takes,
    pub is_required: bool,
    /// `list` on an option, or `many` on a positional.
    repeats: bool,
    default: Option<Value>,
    pub check: Option<(Series, Option<Text>)>,
    pub doc: Text,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Takes {
    /// It is a `flag`.
    Nothing,
    String,
    File,
    Integer,
    Decimal,
    Boolean,
    #[default]
    Any,
}

type Tokens<'a> = Peekable<Iter<'a, Value>>;

fn bad(problem: String) -> Signal {
    ErrorValue::new(format!("spec error: {problem}")).with_status(400).into()
}

fn string_after(word: &str, tokens: &mut Tokens<'_>) -> Outcome<Text> {
    match tokens.next() {
        Some(Value::String(text)) => Ok(text.clone()),
        _ => Err(bad(format!("`{word}` needs a string after it"))),
    }
}

fn block_after<'a>(word: &str, tokens: &mut Tokens<'a>) -> Outcome<&'a Series> {
    match tokens.next() {
        Some(Value::Block(block)) => Ok(block),
        _ => Err(bad(format!("`{word}` needs a block after it"))),
    }
}

fn ends_rules(token: &Value) -> bool {
    match token {
        Value::Word(word) => matches!(word.name(), "subcommand" | "program" | "description"),
        _ => matches!(token, Value::Flag(_)) || token.as_token(Form::Set).is_some(),
    }
}

impl Spec {
    pub fn read(block: &Series) -> Outcome<Self> {
        let mut spec = Self::default();
        spec.read_level(block).map(|_| spec)
    }

    fn read_level(&mut self, block: &Series) -> Outcome<usize> {
        let (place, mut level, mut tokens) = (self.levels.len(), Level::default(), block.iter().peekable());
        self.levels.push(Level::default());
        budget::reserve(block.len() * size_of::<Entry>())?;
        self.charge.add(2 * size_of::<Level>() + block.len() * size_of::<Entry>());
        while let Some(token) = tokens.next() {
            budget::work(1)?;
            match token {
                Value::Flag(flag) => {
                    let (short, long) = (flag.short.clone(), flag.long.clone());
                    let name = long.clone().or_else(|| short.clone()).unwrap_or_default();
                    level
                        .entries
                        .push(Entry { name, short, long, ..Entry::default() }.with_rules(&mut tokens)?);
                }
                Value::Token(token) if token.form == Form::Set => {
                    let name = token.word.text().clone();
                    level.entries.push(Entry { name, ..Entry::default() }.with_rules(&mut tokens)?);
                }
                Value::Word(word) => match (word.name(), place) {
                    (name @ "subcommand", _) => {
                        level.commands = self.read_commands(block_after(name, &mut tokens)?)?
                    }
                    (name @ "program", 0) => self.program = Some(string_after(name, &mut tokens)?),
                    (name @ "description", 0) => self.description = string_after(name, &mut tokens)?,
                    (name @ "doc", 1..) => level.doc = string_after(name, &mut tokens)?,
                    (_, 0) => return Err(bad(format!("`{word}` has no meaning at the top of a spec"))),
                    _ => return Err(bad(format!("`{word}` has no meaning in a command"))),
                },
                _ => {}
            }
        }
        self.levels[place] = level;
        Ok(place)
    }

    fn read_commands(&mut self, block: &Series) -> Outcome<Vec<(Text, usize)>> {
        let (mut commands, mut tokens) =
            (Vec::new(), block.iter().filter(|token| !matches!(token, Value::Comma)));
        while let Some(name) = tokens.next() {
            let (Some(name), Some(Value::Block(body))) = (name.as_token(Form::Lit), tokens.next()) else {
                return Err(bad("a command is a lit-word and a block, as in `'lend { }`".into()));
            };
            commands.push((name.text().clone(), budget::descend(|| self.read_level(body))?));
        }
        Ok(commands)
    }

    pub fn command(&self, level: &Level, name: &str) -> Option<&Level> {
        budget::touch(size_of_val(&*level.commands));
        level.commands.iter().find(|(known, _)| known.as_str() == name).map(|&(_, place)| &self.levels[place])
    }
}

impl Entry {
    fn with_rules(mut self, tokens: &mut Tokens<'_>) -> Outcome<Self> {
        while let Some(token) = tokens.next_if(|token| !ends_rules(token)) {
            budget::work(1)?;
            match token {
                Value::Word(rule) => self.obey(rule.name(), tokens)?,
                Value::String(_) | Value::Integer(_) | Value::Decimal(_) | Value::True | Value::False => {
                    self.default = Some(token.clone());
                }
                _ => {}
            }
        }
        Ok(self)
    }

    fn obey(&mut self, rule: &str, tokens: &mut Tokens<'_>) -> Outcome<()> {
        match (rule, self.is_option()) {
            ("flag", true) => self.takes = Takes::Nothing,
            ("string", _) => self.takes = Takes::String,
            ("file", _) => self.takes = Takes::File,
            ("integer", _) => self.takes = Takes::Integer,
            ("decimal", _) => self.takes = Takes::Decimal,
            ("boolean", _) => self.takes = Takes::Boolean,
            ("any", _) => self.takes = Takes::Any,
            ("required" | "optional", _) => self.is_required = rule == "required",
            ("true" | "false", _) => self.default = Some((rule == "true").into()),
            ("list", true) | ("many", false) => self.repeats = true,
            ("one", false) => (self.is_required, self.repeats) = (true, false),
            ("flag" | "list" | "many" | "one" | "positional", _) => {}
            ("doc", _) => self.doc = string_after(rule, tokens)?,
            ("check", _) => {
                let code = block_after(rule, tokens)?.clone();
                let note = tokens.next_if(|token| matches!(token, Value::String(_)));
                self.check = Some((code, note.and_then(Value::as_key).cloned()));
            }
            _ => return Err(bad(format!("`{rule}`, after `{}`, is no rule", self.name))),
        }
        Ok(())
    }

    pub fn is_option(&self) -> bool {
        self.short.is_some() || self.long.is_some()
    }

    pub fn gives_list(&self) -> bool {
        self.repeats && self.takes != Takes::Nothing
    }

    /// What a single value is if it is not given.
    pub fn default_value(&self) -> Value {
        self.default.clone().unwrap_or_else(|| match self.takes {
            _ if !self.is_option() => Value::Void,
            Takes::Nothing | Takes::Boolean => Value::False,
            Takes::String | Takes::File => "".into(),
            Takes::Integer => Value::Integer(0),
            Takes::Decimal => 0.0.into(),
            Takes::Any => Value::Void,
        })
    }
}
