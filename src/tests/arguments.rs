//! Awkward values of every type, and a way to call a word with those that fit it.

use std::rc::Rc;

use super::deadline::watchdog;
use super::{complaint, run};
use crate::budget::MAX_NESTING;
use crate::eval::{Declaration, Machine};
use crate::value::{BindingFlags, Context, Dict, Value, Word};

/// Values that are too large to walk. They cannot be changed, so one set serves every context.
pub fn monsters() -> Vec<Value> {
    let nested = |depth, wrap: fn(Value) -> Value| (0..depth).fold(Value::Integer(1), |inner, _| wrap(inner));
    vec![
        nested(5 * MAX_NESTING, |inner| vec![inner].into()),
        nested(2 * MAX_NESTING, |inner| Dict::from_iter([("a".into(), inner)]).into()),
        nested(40, |inner| vec![inner.clone(), inner].into()),
        nested(40, |inner| Value::List(vec![inner.clone(), inner].into())),
        nested(40, |inner| Dict::from_iter([("a".into(), inner.clone()), ("b".into(), inner)]).into()),
        "až ".repeat(20_000).into(),
    ]
}

/// Makes the values of `arguments.rye` in a context, whose owner then owns them.
pub fn values_in(m: &mut Machine, context: &Context) -> Vec<Value> {
    let bytes = Value::Bytes(vec![0xff, 0, b'a'].into());
    for (name, value) in [("nan", f64::NAN.into()), ("infinity", f64::INFINITY.into()), ("some-bytes", bytes)]
    {
        context.define(&Word::new(name), value, BindingFlags::CONSTANT);
    }
    let limits = std::mem::take(&mut m.limits);
    let outcome = run(m, context, include_str!("arguments.rye"));
    m.limits = limits;
    match &outcome {
        Ok(Value::Block(values)) => values.to_vec(),
        _ => panic!("arguments.rye gives no block: {:?}", complaint(&outcome)),
    }
}

/// Calls a word with `rounds` choices of values. One that is refused for its type is chosen again, so that most
/// calls get as far as the word's body. `enter` gives the context for each call. Gives the natives among the results.
pub fn call_with_choices(
    m: &mut Machine,
    word: &'static Declaration,
    values: &[Value],
    (rounds, random): (u32, &mut fastrand::Rng),
    mut enter: impl FnMut(&mut Machine) -> Context,
) -> Vec<Value> {
    let (_watchdog, mut natives) = (watchdog(), Vec::new());
    let (callee, arity) = (Value::Builtin(Rc::new(word.builtin(word.names[0]))), word.parameters.len());
    let mut refused = vec![vec![false; values.len()]; arity];
    let rounds = if arity < 2 { values.len().pow(arity as u32) } else { rounds as usize };
    for round in 0..rounds {
        let mut choose = |refused: &[bool]| {
            let mut tries = std::iter::repeat_with(|| random.usize(..values.len())).take(values.len());
            if arity == 1 { round } else { tries.find(|&choice| !refused[choice]).unwrap_or(0) }
        };
        let choices: Vec<_> = refused.iter().map(|refused| choose(refused)).collect();
        let arguments: Vec<_> = choices.iter().map(|&choice| values[choice].clone()).collect();
        let (context, _call) = (enter(m), Call(word, &arguments));
        // Any result must be fit to show too.
        let outcome = m.enter(&context, |m| {
            let result = m.call(&callee, arguments.clone())?;
            natives.extend(matches!(result, Value::Native(_)).then(|| result.clone()));
            Ok(result.inspected()?)
        });
        let message = complaint(&outcome).unwrap_or_default();
        if let Some(wrong) = (0..arity).find(|index| message.contains(&format!("as argument {}", index + 1)))
        {
            // What a word accepts may depend on its other arguments, so the verdict is not final.
            let type_name = arguments[wrong].type_name();
            for (is_refused, value) in refused[wrong].iter_mut().zip(values) {
                *is_refused |= value.type_name() == type_name;
            }
        }
        if round % 200 == 199 {
            refused.iter_mut().for_each(|refused| refused.fill(false));
        }
    }
    natives
}

/// Names the call during which a panic happens.
struct Call<'a>(&'a Declaration, &'a [Value]);

impl Drop for Call<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let shown = |value: &Value| value.inspected().map(|text| format!("{text:.200}"));
            eprintln!("in `{}` of {:?}", self.0.names[0], self.1.iter().map(shown).collect::<Vec<_>>());
        }
    }
}
