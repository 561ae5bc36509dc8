//! What each item of Eyr code does.

use std::rc::Rc;

use super::calls::{call, call_method};
use super::stack::{pop, push, push_result, stack, top};
use crate::budget;
use crate::eval::{Body, Machine, Outcome, Signal, Stop, not_bound};
use crate::value::{Bracket, Builtin, Context, Form, Items, Path, PathMode, Series, Traits, Value};

pub fn run(m: &mut Machine, code: &Series) -> Outcome<()> {
    m.count_round();
    m.pause_if_due()?;
    budget::descend(|| {
        for (index, item) in code.iter().enumerate().skip(code.cursor()) {
            budget::work(budget::STEPS_PER_OPERATION)?;
            step(m, item).inspect_err(|signal| {
                if let Some(error) = signal.error_value() {
                    let position = &mut error.trail.borrow_mut().position;
                    *position = position.take().or_else(|| code.position(index));
                }
            })?;
        }
        Ok(())
    })
}

/// Rye code that runs `code` as Eyr and gives the top. Whatever runs Rye, a call or a console, can so run Eyr.
pub fn as_rye(code: &Series) -> Series {
    let body = Body::Host(Box::new(|m, mut arguments| {
        let Value::Block(code) = arguments.take().value else { return Ok(Value::Void) };
        if let Err(signal) = run(m, &code) {
            match signal.stop() {
                Stop::Return(returned) if !returned.is_failure => push_result(m, returned.value.clone())?,
                _ => {}
            }
            return Err(signal);
        }
        Ok(top(m))
    }));
    let (name, parameters, body) = ("eyr".into(), &["code"], Box::new(body));
    let runner = Builtin { name, doc: "", parameters, example: ("", ""), traits: Traits::NONE, body };
    vec![Value::Builtin(Rc::new(runner)), code.with_bracket(Bracket::Curly).into()].into()
}

/// Whether Eyr pushes the item as it is.
pub fn is_literal(item: &Value) -> bool {
    use Value::*;
    matches!(item, Integer(_) | Decimal(_) | String(_) | Uri(_) | Email(_) | Comma | Block(_))
}

fn step(m: &mut Machine, item: &Value) -> Outcome<()> {
    let (word, form) = match item {
        _ if is_literal(item) => return push(m, item.clone()),
        Value::Path(path) if path.mode == PathMode::Plain => {
            let (value, holder) = follow(m, path)?;
            return call(m, item, value, holder);
        }
        Value::Word(word) => (word, None),
        Value::Token(token) if !token.star => (&token.word, Some(token.form)),
        _ => return Err(no_meaning(item)),
    };
    match form {
        Some(Form::Lit) => push(m, word.clone().into()),
        Some(Form::LeftSet) => {
            let value = pop(m, 1, item)?.pop().unwrap_or_default();
            m.assign(word, value).map_err(Signal::into_error)
        }
        None | Some(Form::Op | Form::Pipe) => match m.lookup_loading(word)? {
            Some(Value::Builtin(builtin)) if form == Some(Form::Pipe) => {
                if builtin.arity() != 1 {
                    return Err(Signal::error(format!("in Eyr, `|{word}` needs a built-in of one argument")));
                }
                let all = Items::collect(stack(m).iter().rev().cloned())?;
                let result = m.call(&Value::Builtin(builtin), [all.into()])?;
                push_result(m, result)
            }
            Some(value) => call(m, item, value, None),
            None if word.is_generic() => call_method(m, item, word),
            None => Err(not_bound(word)),
        },
        _ => Err(no_meaning(item)),
    }
}

fn no_meaning(item: &Value) -> Signal {
    Signal::error(format!("an item of type {} has no meaning in Eyr", item.type_name()))
        .with_help("Eyr has literals, words, operators, paths, `'word`, `:word` and `|word`")
}

/// What a path leads to, and the last context on the way.
fn follow(m: &mut Machine, path: &Path) -> Outcome<(Value, Option<Context>)> {
    let (mut value, mut holder) = (Value::Context(m.context().clone()), None);
    for (index, part) in path.parts.iter().enumerate() {
        let next = match value.into_plain() {
            Value::Context(context) if part.name() == "_@" => context.parent().map(Value::from),
            _ if index == 0 => m.lookup_loading(part)?,
            Value::Context(context) => m.lookup_from(holder.insert(context), part),
            Value::Dict(dict) => dict.get(part.name()).cloned(),
            _ => None,
        };
        value = next.ok_or_else(|| not_bound(part))?;
    }
    Ok((value, holder))
}
