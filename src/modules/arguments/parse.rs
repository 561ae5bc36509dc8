//! Reading arguments. A first pass finds the commands, which decide what entries are active; a second reads the rest.

use std::collections::VecDeque;

use super::spec::{Entry, Spec, Takes};
use crate::budget;
use crate::eval::{Machine, Outcome};
use crate::modules::validation::types;
use crate::value::{Dict, ErrorValue, Items, Map, Series, Text, TextBuf, Value};

/// What one item of the arguments is.
enum Item<'s> {
    Plain,
    /// `--`
    EndOfFlags,
    Unknown,
    /// The options that it names, and the value that is written into it for the last.
    Options(Vec<&'s Entry>, Option<Value>),
}

fn classify<'s>(item: &Value, active: &[&'s Entry]) -> Outcome<Item<'s>> {
    budget::work(1 + active.len())?;
    let find = |test: &dyn Fn(&Entry) -> bool| active.iter().copied().find(|entry| test(entry));
    let spelled = match item {
        Value::Flag(flag) => {
            let same = |a: &Option<Text>, b: &Option<Text>| a.is_some() && a == b;
            if let Some(option) = find(&|it| same(&it.short, &flag.short) || same(&it.long, &flag.long)) {
                return Ok(Item::Options(vec![option], None));
            } else if flag.long.is_some() {
                return Ok(Item::Unknown);
            }
            item.printed()?
        }
        Value::String(text) if text.len() > 1 && text.starts_with('-') => text.clone(),
        _ => return Ok(Item::Plain),
    };
    let found =
        |option: Option<&'s Entry>, value| option.map_or(Item::Unknown, |it| Item::Options(vec![it], value));
    match spelled.strip_prefix("--") {
        Some("") => return Ok(Item::EndOfFlags),
        Some(long) => {
            let (name, value) =
                long.split_once('=').map_or((long, None), |(name, it)| (name, Some(it.into())));
            return Ok(found(find(&|entry| entry.long.as_deref() == Some(name)), value));
        }
        None => {}
    }
    let short = |name: &str| find(&|entry| entry.short.as_deref() == Some(name));
    let (mut letters, mut options) = (&spelled[1..], Vec::new());
    if let option @ Some(_) = short(letters) {
        return Ok(found(option, None));
    }
    budget::reserve_items(letters.len())?;
    while let Some(letter) = letters.chars().next() {
        budget::work(1 + active.len())?;
        let Some(option) = short(&letters[..letter.len_utf8()]) else { return Ok(Item::Unknown) };
        letters = &letters[letter.len_utf8()..];
        options.push(option);
        if option.takes != Takes::Nothing {
            break;
        }
    }
    Ok(Item::Options(options, (!letters.is_empty()).then(|| letters.into())))
}

/// Gives the active entries, the names of the chosen commands, and the other items.
fn find_commands<'s>(arguments: &Series, spec: &'s Spec) -> Outcome<(Vec<&'s Entry>, Vec<Text>, Items)> {
    let (mut level, mut path, mut rest) = (&spec.levels[0], Vec::new(), Items::default());
    let (mut active, mut items) = (Vec::from_iter(&level.entries), arguments.iter());
    while let Some(item) = items.next() {
        let passed = match (classify(item, &active)?, item.as_key()) {
            (Item::Plain, Some(name)) if let Some(command) = spec.command(level, name) => {
                level = command;
                active.extend(&command.entries);
                path.push(name.clone());
                continue;
            }
            (Item::EndOfFlags, _) => items.len(),
            (Item::Options(options, None), _) => {
                options.iter().filter(|it| it.takes != Takes::Nothing).count()
            }
            _ => 0,
        };
        std::iter::once(item)
            .chain(items.by_ref().take(passed))
            .try_for_each(|item| rest.push(item.clone()))?;
    }
    Ok((active, path, rest))
}

/// The value as the entry's type, or the note that says why it is none.
fn convert(item: &Value, takes: Takes) -> Result<Value, String> {
    const INTEGERS: std::ops::Range<f64> = i64::MIN as f64..i64::MAX as f64;
    let (wanted, converted) = match (takes, item) {
        (Takes::Any | Takes::Nothing, _) => return Ok(item.clone()),
        (Takes::String | Takes::File, Value::Word(word)) => return Ok(word.text().clone().into()),
        (Takes::String | Takes::File, Value::Uri(uri)) => return Ok(uri.body.clone().into()),
        (Takes::String | Takes::File, Value::Decimal(decimal)) => return Ok(decimal.shortest().into()),
        (Takes::String | Takes::File, _) => ("string", types::string(item)),
        (Takes::Integer, Value::Decimal(it)) if it.get().fract() == 0.0 && INTEGERS.contains(&it.get()) => {
            return Ok(Value::Integer(it.get() as i64));
        }
        (Takes::Integer, _) => ("integer", types::integer(item)),
        (Takes::Decimal, _) => ("decimal", types::decimal(item)),
        (Takes::Boolean, Value::Word(word)) => ("boolean", types::boolean(&word.text().clone().into())),
        (Takes::Boolean, _) => ("boolean", types::boolean(item)),
    };
    converted.ok_or_else(|| match item {
        Value::String(text) => format!("expected {wanted}, got string: {text}"),
        other => format!("expected {wanted}, got {}", other.type_name()),
    })
}

/// What has been read so far.
#[derive(Default)]
struct Reading {
    /// The accepted values of each name, in order.
    given: Map<Text, Items>,
    notes: Dict,
}

impl Reading {
    fn note(&mut self, key: &Text, note: impl Into<Value>) {
        if self.notes.get(key).is_none() {
            self.notes.insert(key.clone(), note.into());
        }
    }

    fn take(&mut self, m: &mut Machine, entry: &Entry, item: &Value) -> Outcome<()> {
        let value = match convert(item, entry.takes) {
            Ok(value) => value,
            Err(note) => {
                self.note(&entry.name, note);
                return Ok(());
            }
        };
        if let Some((code, note)) = &entry.check {
            let verdict = match m.run_with(code, value.clone()) {
                Ok(verdict) => verdict,
                Err(signal) => signal.into_caught().map(|_| Value::False)?,
            };
            if !matches!(verdict, Value::True | Value::Integer(1..)) {
                self.note(&entry.name, note.clone().unwrap_or_else(|| "validation failed".into()));
            }
        }
        Ok(self.given.entry(entry.name.clone()).or_default().push(value)?)
    }

    fn read(&mut self, m: &mut Machine, items: &[Value], active: &[&Entry]) -> Outcome<()> {
        let mut positionals: VecDeque<_> = active.iter().filter(|entry| !entry.is_option()).collect();
        let (mut items, mut has_flags) = (items.iter(), true);
        while let Some(item) = items.next() {
            budget::work(1)?;
            match if has_flags { classify(item, active)? } else { Item::Plain } {
                Item::EndOfFlags => has_flags = false,
                Item::Unknown => self.note(&item.printed()?, "unknown flag"),
                Item::Plain => {
                    if let Some(&entry) = positionals.front() {
                        self.take(m, entry, item)?;
                        positionals.pop_front_if(|entry| !entry.gives_list());
                    }
                }
                Item::Options(options, attached) => {
                    for (index, option) in options.iter().enumerate() {
                        let attached = attached.as_ref().filter(|_| index + 1 == options.len());
                        match (option.takes, attached) {
                            (Takes::Nothing, None) => self.take(m, option, &Value::True)?,
                            (Takes::Nothing, Some(_)) => self.note(&option.name, "takes no value"),
                            _ => match attached.or_else(|| items.next()) {
                                Some(value) => self.take(m, option, value)?,
                                None => self.note(&option.name, "requires a value"),
                            },
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

pub fn parse(m: &mut Machine, arguments: &Series, spec: &Spec) -> Outcome<Dict> {
    let (active, path, rest) = find_commands(arguments, spec)?;
    let (mut reading, mut result) = (Reading::default(), Dict::default());
    reading.read(m, &rest, &active)?;
    for entry in active {
        budget::work(1)?;
        let given = reading.given.get(&entry.name).map_or(&[][..], |values| values);
        let value = match entry.gives_list() {
            true => Value::List(Items::collect(given.iter().cloned())?.into()),
            false => given.last().cloned().unwrap_or_else(|| entry.default_value()),
        };
        result.insert(entry.name.clone(), value);
        if entry.is_required && given.is_empty() {
            reading.note(&entry.name, "required");
        }
    }
    if !reading.notes.is_empty() {
        return Err(ErrorValue::new("argument parsing error")
            .with_status(400)
            .with_details(reading.notes)
            .into());
    }
    if let Some((first, others)) = path.split_first() {
        let mut command = TextBuf::copy_of(first)?;
        others.iter().try_for_each(|name| write!(command, " {name}"))?;
        result.insert("command".into(), command.into());
        result.insert(
            "command-path".into(),
            Value::List(Items::collect(path.into_iter().map(Value::from))?.into()),
        );
    }
    Ok(result)
}
