//! From the block of `cmd` to the arguments of each stage. Each item is exactly one argument.

use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::value::{Flag, Form, Series, Text, Value};

/// More than any system takes.
const MOST_ARGUMENTS: usize = 1 << 20;

/// The program and the arguments of each stage of a pipeline.
pub fn of_block(m: &mut Machine, block: &Series) -> Outcome<Vec<Vec<Text>>> {
    let (mut stages, mut stage) = (Vec::new(), Vec::new());
    for (index, item) in block.iter().enumerate() {
        budget::work(1)?;
        match item {
            Value::Word(word) => stage.push(word.text().clone()),
            Value::Token(token) if token.form == Form::Pipe && !token.word.name().starts_with('_') => {
                stages.push(std::mem::replace(&mut stage, vec![token.word.text().clone()]));
            }
            Value::Token(token) if token.form == Form::Get => {
                let value = m.lookup(&token.word);
                add(
                    &value.ok_or_else(|| Signal::error(format!("`{}` is not bound", token.word)))?,
                    &mut stage,
                )?;
            }
            Value::Block(code) => add(&m.run(code)?, &mut stage)?,
            Value::Integer(_) | Value::Decimal(_) if let Some(text) = as_written(block, index) => {
                stage.push(text)
            }
            other => add(other, &mut stage)?,
        }
    }
    stages.push(stage);
    Ok(stages)
}

/// A number as the source spells it, with its zeros.
fn as_written(block: &Series, index: usize) -> Option<Text> {
    let position = block.position(index)?;
    let text = position.source.text.get(position.span.start as usize..position.span.end as usize)?;
    (text.parse().ok() == block[index].as_f64()).then(|| text.into())
}

pub fn add(value: &Value, arguments: &mut Vec<Text>) -> Outcome<()> {
    if arguments.len() >= MOST_ARGUMENTS {
        return Err(failure!("a command cannot have so many arguments"));
    }
    let argument = match value {
        Value::String(text) => text.clone(),
        Value::Uri(uri) if uri.is_file() => uri.body.clone(),
        Value::Flag(flag) if matches!(***flag, Flag { short: Some(_), long: Some(_) }) => {
            return Err(failure!("a flag with two forms cannot be an argument"));
        }
        Value::Integer(_) | Value::Decimal(_) | Value::Flag(_) => value.molded()?,
        Value::Uri(uri) => format!("{}://{}", uri.scheme, uri.body).into(),
        Value::List(items) => {
            return items.iter().try_for_each(|item| budget::descend(|| add(item, arguments)));
        }
        Value::Ref(cell) => return add(&cell.get(), arguments),
        other => {
            return Err(failure!("a value of type {} cannot be an argument of a command", other.type_name())
                .with_help("write it as a string"));
        }
    };
    arguments.push(argument);
    Ok(())
}
