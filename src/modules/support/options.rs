//! The options of a `\with` word: `{ skip: 1 }`, a dict or a context.

use crate::eval::{Machine, Outcome, Param, failure, wrong_type};
use crate::value::{Context, Dict, Form, Value};

#[derive(Default)]
pub struct Options(Dict);

impl Options {
    /// A block is run in a context of its own. An option that is not `known` is a failure.
    pub fn of(m: &mut Machine, source: &Value, known: &[&str]) -> Outcome<Self> {
        let words_of = |context: &Context| {
            context.entries().into_iter().map(|(word, value)| (word.text().clone(), value)).collect()
        };
        let options: Dict = match source {
            Value::Block(code) => {
                if code.first().is_some_and(|first| first.as_token(Form::Set).is_none()) {
                    return Err(failure!("each option is a set-word and a value: `{{ name: value }}`"));
                }
                let context = m.new_context();
                m.within(&context, |m| m.run(code))?;
                words_of(&context)
            }
            Value::Context(context) => words_of(context),
            Value::Dict(dict) => dict.clone(),
            other => return Err(wrong_type("options", "block, dict or context", other)),
        };
        if let Some((name, _)) = options.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            return Err(failure!("there is no option `{name:.40}`, only `{}`", known.join("`, `")));
        }
        Ok(Self(options))
    }

    pub fn get<T: for<'a> Param<'a>>(&self, name: &str) -> Outcome<Option<T>> {
        let converted = self.0.get(name).map(|value| T::from_value(&mut value.clone())).transpose();
        converted.map_err(|fault| {
            failure!("the option `{name}` wants {}, but is given {}", fault.wanted, fault.given)
        })
    }
}
