//! The validation dialect.

mod rules;
pub mod types;

use std::rc::Rc;

use rules::{Quantity, Rule, Rules};

use crate::budget;
use crate::eval::{Attempt, Machine, Outcome, Stop, words};
use crate::value::{Context, Dict, ErrorValue, Items, Role, Series, Value, Word};
use crate::words::collections::Listing;

const REJECTED: i64 = 403;

/// The value that passed, or the note that says why it did not.
type Verdict<T = Value> = Result<T, Value>;

/// Binds a dict's entries in a new context.
pub fn fill_context(m: &mut Machine, context: Context, entries: &Dict) -> Outcome<Context> {
    m.within(&context, |m| {
        entries.iter().try_for_each(|(key, value)| {
            budget::work(1)?;
            m.bind(&Word::new(key), value.clone())
        })
    })?;
    Ok(context)
}

fn judge(m: &mut Machine, data: &Value, rules: &Rules<'_>) -> Outcome<Verdict> {
    Ok(match data {
        Value::Dict(dict) => fields(m, rules, |_, name| dict.get(name.name()).cloned())?.map(Value::from),
        Value::Row(row) => fields(m, rules, |_, name| row.get(name.name()).cloned())?.map(Value::from),
        Value::Context(source) => match fields(m, rules, |m, name| m.lookup_from(source, name))? {
            Ok(entries) => {
                let context = Context::new(source.parent(), m.owner());
                // Beside the call of a pure function, it must see no more than that call does.
                if source.role.get() == Role::PureCall {
                    context.role.set(Role::PureCall);
                }
                Ok(fill_context(m, context, &entries)?.into())
            }
            Err(note) => Err(note),
        },
        _ if !rules.fields.is_empty() => Err("not dict".into()),
        _ => apply_all(m, present(data.clone()), &rules.own)?.map(Option::unwrap_or_default),
    })
}

fn present(value: Value) -> Option<Value> {
    Some(value).filter(|value| !matches!(value, Value::Void))
}

fn fields(
    m: &mut Machine,
    rules: &Rules<'_>,
    field: impl Fn(&Machine, &Word) -> Option<Value>,
) -> Outcome<Verdict<Dict>> {
    let (mut passed, mut notes) = (Dict::default(), Dict::default());
    for (name, rules) in &rules.fields {
        budget::work(1)?;
        match apply_all(m, field(m, name).and_then(present), rules)? {
            Ok(Some(value)) => passed.insert(name.text().clone(), value),
            Ok(None) => {}
            Err(note) => notes.insert(name.text().clone(), note),
        }
    }
    if notes.is_empty() {
        return Ok(Ok(passed));
    }
    Ok(Err(ErrorValue::new("validation error").with_status(REJECTED).with_details(notes).into()))
}

/// Runs the rules on a value, which is `None` while it is missing, up to the first that fails.
fn apply_all(
    m: &mut Machine,
    mut value: Option<Value>,
    rules: &[Rule<'_>],
) -> Outcome<Verdict<Option<Value>>> {
    for rule in rules {
        budget::work(1)?;
        match apply(m, value, rule)? {
            Ok(next) => value = Some(next),
            Err(note) => return Ok(Err(note)),
        }
    }
    Ok(Ok(value))
}

fn apply(m: &mut Machine, value: Option<Value>, rule: &Rule<'_>) -> Outcome<Verdict> {
    Ok(match (rule, value) {
        (Rule::Optional(default), value) => Ok(value.unwrap_or_else(|| Value::clone(default))),
        (Rule::Type(name, convert), value) => {
            let value = value.map(Value::into_plain);
            if let Some(Value::String(text)) = &value {
                budget::touch(text.len());
            }
            value.as_ref().and_then(convert).ok_or_else(|| format!("not {name}").into())
        }
        (_, None) => Err("required".into()),
        (Rule::Required, Some(value)) => Ok(value),
        (Rule::Calc(code), Some(value)) => run(m, code, value)?,
        (Rule::Check { note, test }, Some(value)) => {
            run(m, test, value.clone())?.and_then(|answer| match answer {
                Value::False | Value::Integer(..1) => Err(note.cloned().unwrap_or_else(|| "invalid".into())),
                _ => Ok(value),
            })
        }
        (Rule::Items(quantity, rules), Some(value)) => match Listing::of(&value, "data") {
            Ok(items) => budget::descend(|| each(m, &items, *quantity, &Rules::parse(rules)?))?,
            Err(_) => Err("not list".into()),
        },
    })
}

/// A failure of the block becomes the note.
fn run(m: &mut Machine, code: &Series, value: Value) -> Outcome<Verdict> {
    let Attempt { value, is_failure } = Attempt::of(m.run_with(code, value))?;
    Ok(if is_failure { Err(value) } else { Ok(value) })
}

fn each(m: &mut Machine, items: &Listing, quantity: Quantity, rules: &Rules<'_>) -> Outcome<Verdict> {
    let mut passed = Items::default();
    for item in items.iter() {
        budget::work(1)?;
        match judge(m, &item.clone().into_plain(), rules)? {
            Ok(item) => passed.push(item)?,
            Err(note) if quantity == Quantity::All => return Ok(Err(note)),
            Err(_) => {}
        }
    }
    Ok(match (quantity, passed.len()) {
        (Quantity::All, _) => Ok(items.like(passed)),
        (_, 0) => Err("no item is valid".into()),
        (Quantity::ExactlyOne, 2..) => Err("more than one item is valid".into()),
        _ => Ok(items.like(items.items.clone())),
    })
}

words!(
    const FAMILY: Family = Family::new("Validation", Module::Validation);

    /// Checks and converts a dict's or context's fields, or a single value. What does not pass fails with status 403.
    #[word("validate", pure, rules("rules"))]
    #[example(r#"validate dict { age "7" } { age: required integer }"#, "dict { age 7 }")]
    pub fn validate(m: &mut Machine, data: &Value, rules: Series) -> Outcome {
        let error = match judge(m, data, &Rules::parse(&rules)?)? {
            Ok(value) => return Ok(value),
            Err(Value::Error(error)) if error.status == REJECTED => error,
            Err(Value::Error(error)) => {
                Rc::new(ErrorValue::new(error.message.clone()).with_status(REJECTED).with_cause(error))
            }
            Err(note) => Rc::new(ErrorValue::new(note.printed()?).with_status(REJECTED)),
        };
        Err(Stop::Failure(error).into())
    }

    /// As `validate`, and turns a resulting dict into a child of the current context.
    #[word("validate>ctx", pure, rules("rules"))]
    #[example(r#"user: validate>ctx dict { age "7" } { age: integer } , user/age"#, "7")]
    pub fn validate_into_context(m: &mut Machine, data: &Value, rules: Series) -> Outcome {
        match validate(m, data, rules)? {
            Value::Dict(entries) => Ok(fill_context(m, m.new_context(), &entries)?.into()),
            other => Ok(other),
        }
    }
);
