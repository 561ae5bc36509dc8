//! A host's methods, which can be called whatever their names.

use std::rc::Rc;

use super::function::builtin;
use crate::eval::{Machine, WarningPolicy, failure};
use crate::syntax;
use crate::value::{BindingFlags, ErrorValue, Form, Value, Word};

/// The word by which a script calls a name, if it can: `+` is the word `_+`.
fn word_for(name: &str) -> Option<Word> {
    let loaded = syntax::load("name", &format!("a {name} b")).ok()?;
    match &loaded[..] {
        [_, Value::Word(word), _] => Some(word.clone()),
        [_, operator, _] => operator.as_token(Form::Op).cloned(),
        _ => None,
    }
    .filter(|word| word.name() == name || word.spelling() == name)
}

pub(super) fn define(m: &mut Machine, kind: &str, name: &str, method: Value) {
    let Some(word) = word_for(name) else { return complain(m, name, "it is no word and no operator") };
    let earlier = m.root().get(&word);
    let is_operator = matches!(&earlier, Some(Value::Builtin(builtin)) if builtin.as_operator().is_some());
    if earlier.as_ref().is_some_and(|earlier| earlier.arity() != method.arity()) || method.arity() == Some(0)
    {
        return complain(
            m,
            name,
            "it must take its receiver, and as many arguments as a word of that name does",
        );
    } else if !is_operator && (earlier.is_some() || !word.is_generic()) {
        let dispatcher = dispatcher(word.clone(), method.arity().unwrap_or(0), earlier);
        m.root().define(&word, dispatcher, BindingFlags::HOSTED);
    }
    m.define_method(Word::new(kind), word, method);
}

/// A built-in that calls the method of its first argument, or else what the word meant `earlier`.
fn dispatcher(word: Word, arity: usize, earlier: Option<Value>) -> Value {
    let like = if let Some(Value::Builtin(builtin)) = &earlier { Some(builtin.clone()) } else { None };
    let mut made = builtin(&word.to_string(), arity, move |m, args| {
        let arguments: Vec<_> = std::iter::repeat_with(|| args.take().value).take(arity).collect();
        let method = arguments[0].kind().and_then(|kind| m.method(&kind, &word)).or_else(|| earlier.clone());
        let method =
            method.ok_or_else(|| failure!("`{word}` is no method of {}", arguments[0].type_name()))?;
        m.call(&method, arguments)
    });
    if let Some(like) = like {
        (made.doc, made.parameters, made.example, made.traits.pure) =
            (like.doc, like.parameters, like.example, like.traits.pure);
    }
    Value::Builtin(Rc::new(made))
}

fn complain(m: &mut Machine, name: &str, reason: &str) {
    let message = format!("no script can call the method `{name}`: {reason}");
    match &m.output.warnings {
        WarningPolicy::Report(report) => report(&ErrorValue::new(message)),
        // With the error output closed, there is nobody to tell.
        _ => drop(m.print_error(format!("warning: {message}\n").as_bytes())),
    }
}
