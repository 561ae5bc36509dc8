//! Kinds, and the dialect that reshapes dicts and contexts.

use std::rc::Rc;

use foldhash::HashSet;

use crate::budget::{self, Charge};
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::modules::validation::{fill_context, validate_into_context};
use crate::value::{Context, Dict, Form, Kind, Series, Value, Word};

enum Step<'a> {
    Copy { target: &'a Word, source: &'a Word },
    Calc { target: &'a Word, code: &'a Series },
    Delete(&'a str),
}

/// Takes the steps that a block of rules spells. `source_form` is the way in which it names a field to copy.
fn for_each_step<'a>(
    rules: &'a [Value],
    source_form: Form,
    mut take: impl FnMut(Step<'a>) -> Outcome<()>,
) -> Outcome<()> {
    let (mut items, mut current) = (rules.iter(), None);
    while let Some(item) = items.next() {
        budget::work(1)?;
        let target = || current.ok_or_else(|| failure!("a conversion rule needs a `target:` before it"));
        match item {
            Value::Comma => {}
            Value::Token(token) if token.form == Form::Set => current = Some(&token.word),
            Value::Token(token) if token.form == source_form => {
                take(Step::Copy { target: target()?, source: &token.word })?
            }
            Value::Word(word) => match (word.name(), items.next()) {
                ("calc", Some(Value::Block(code))) => take(Step::Calc { target: target()?, code })?,
                ("del", Some(key)) if let Some(key) = key.as_key() => take(Step::Delete(key))?,
                _ => {
                    return Err(failure!(
                        "`{word}` is not followed by what it needs, or is not a conversion rule"
                    ));
                }
            },
            other => return Err(failure!("a value of type {} is not a conversion rule", other.type_name())),
        }
    }
    Ok(())
}

fn convert_dict(m: &mut Machine, data: &Dict, rules: &[Value]) -> Outcome<Dict> {
    let (mut result, rules) = match rules {
        [Value::Word(mode), rest @ ..] if mode.name() == "exclusive" => (Dict::default(), rest),
        [Value::Word(mode), rest @ ..] if mode.name() == "inplace" => (data.clone(), rest),
        _ => (data.clone(), rules),
    };
    let _scratch = Charge::reserved(2 * size_of_val(rules))?;
    let targets: HashSet<_> =
        rules.iter().filter_map(|item| item.as_token(Form::Set)).map(Word::name).collect();
    let mut removed = HashSet::default();
    for_each_step(rules, Form::Lit, |step| {
        match step {
            Step::Copy { target, source } => {
                if let Some(value) = data.get(source.name()) {
                    result.insert(target.text().clone(), value.clone());
                    removed.extend(Some(source.name()).filter(|name| !targets.contains(name)));
                }
            }
            Step::Calc { target, code } => {
                let so_far = result.get(target.name()).cloned().unwrap_or_else(|| data.clone().into());
                result.insert(target.text().clone(), m.run_with(code, so_far)?);
            }
            Step::Delete(key) => drop(removed.insert(key)),
        }
        Ok(())
    })?;
    budget::work(result.len())?;
    Ok(result
        .iter()
        .filter(|(key, _)| !removed.contains(key.as_str()))
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect())
}

fn convert_context(m: &mut Machine, data: &Context, rules: &[Value]) -> Outcome<Context> {
    let mut entries = Dict::default();
    for_each_step(rules, Form::LeftSet, |step| {
        let (target, value) = match step {
            Step::Copy { target, source } => (
                target,
                m.lookup_from(data, source)
                    .ok_or_else(|| failure!("`{source}` is not bound in the context"))?,
            ),
            Step::Calc { target, code } => (target, m.run_with(code, data.clone().into())?),
            Step::Delete(_) => return Err(failure!("`del` is a rule for dicts only")),
        };
        entries.insert(target.text().clone(), value);
        Ok(())
    })?;
    fill_context(m, Context::new(None, m.owner()), &entries)
}

fn marked(value: Value, kind: Rc<Kind>) -> Value {
    if let Value::Context(context) = &value {
        context.details_mut().kind = Some(kind);
    }
    value
}

words!(
    const FAMILY: Family = Family::new("Kinds and conversion", Module::Conversion);

    /// Makes a kind: a name on which methods dispatch, and the validation rules of its contexts.
    #[word("kind", rules("spec"))]
    #[example("dict { x 1 } |>> kind 'point { x: integer } |kind?", "point")]
    fn make_kind(m: &mut Machine, name: Word, spec: Series) -> Value {
        Value::Kind(Kind::new(name, spec, m.owner()))
    }

    /// Gives the word on which a value's methods dispatch, which is empty if it has none.
    #[word("kind?", pure)]
    #[example("kind? %notes.txt", "file-uri")]
    fn kind_of(value: &Value) -> Word {
        value.kind().unwrap_or_else(|| Word::new(""))
    }

    /// Validates a dict, or converts a context of another kind, into a context of a kind.
    #[word("_>>")]
    #[example(r#"point: kind 'point { x: integer } , p: dict { x "1" } |>> point , p/x"#, "1")]
    fn into_kind(m: &mut Machine, data: &Value, kind: Rc<Kind>) -> Outcome {
        match data {
            Value::Dict(dict) => assure_kind(m, dict.clone(), kind),
            Value::Context(context) => {
                let from =
                    context.kind().ok_or_else(|| failure!("a context without a kind cannot be converted"))?;
                let rules = kind.converter(&from.name);
                let rules = rules.ok_or_else(|| {
                    failure!("there is no converter from `{}` to `{}`", from.name, kind.name)
                })?;
                Ok(marked(convert_context(m, context, &rules)?.into(), kind))
            }
            other => Err(wrong_type("data", "dict or context", other)),
        }
    }

    /// As `>>`, with the kind first.
    #[word("_<<")]
    #[example(r#"point: kind 'point { x: integer } , p: point << dict { x "1" } , p/x"#, "1")]
    fn kind_from(m: &mut Machine, kind: Rc<Kind>, data: &Value) -> Outcome {
        into_kind(m, data, kind)
    }

    /// Validates a dict into a context of a kind.
    #[word("assure-kind")]
    #[example("kind? assure-kind dict { x 1 } kind 'point { x: integer }", "point")]
    fn assure_kind(m: &mut Machine, data: Dict, kind: Rc<Kind>) -> Outcome {
        Ok(marked(validate_into_context(m, &data.into(), kind.spec.clone())?, kind))
    }

    /// Tells `>>` how to convert contexts of one kind into another, and gives the second kind.
    #[word("converter")]
    #[example(
        "a: kind 'a { x: } , b: kind 'b { y: } , converter a b { y: :x } , c: dict { x 1 } |>> a |>> b , c/y",
        "1"
    )]
    fn converter(m: &mut Machine, from: Rc<Kind>, to: Rc<Kind>, rules: Series) -> Outcome {
        m.require_ownership(to.owner)?;
        to.set_converter(from.name.clone(), rules);
        Ok(Value::Kind(to))
    }

    /// Reshapes a dict or a context by rules that rename, compute and delete fields.
    #[word("convert", pure)]
    #[example("convert dict { a 1 b 2 } { c: 'a calc { + 10 } }", "dict { b 2 c 11 }")]
    fn convert(m: &mut Machine, data: &Value, rules: Series) -> Outcome {
        match data {
            Value::Dict(dict) => Ok(convert_dict(m, dict, &rules)?.into()),
            Value::Context(context) => Ok(convert_context(m, context, &rules)?.into()),
            other => Err(wrong_type("data", "dict or context", other)),
        }
    }
);
