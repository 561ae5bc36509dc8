//! Making contexts, and their docstrings.

use crate::budget;
use crate::eval::{Machine, Outcome, Place, failure, words, wrong_type};
use crate::value::{Context, Kind, Series, Text, Value, Word};

/// A new child of `parent`, after `block` has run in it.
fn build(m: &mut Machine, parent: Option<Context>, block: &Series) -> Outcome<Context> {
    let context = m.context_for(block, parent);
    m.within(&context, |m| m.run(block))?.discard();
    Ok(context)
}

words!(
    const FAMILY: Family = Family::new("Making contexts", Module::Base);

    /// Makes a child of the current context, by running a block in it or from the keys of a dict.
    #[word("context", pure, code("source"))]
    #[example("box: context { size: 3 }  box/size", "3")]
    fn context(m: &mut Machine, source: &Value) -> Outcome<Context> {
        match source {
            Value::Block(block) => build(m, Some(m.context().clone()), block),
            Value::Dict(dict) => m.within(&m.new_context(), |m| {
                for (key, value) in dict.iter() {
                    budget::work(1)?;
                    m.bind(&Word::new(key), value.clone())?;
                }
                Ok(m.context().clone())
            }),
            other => Err(wrong_type("source", "block or dict", other)),
        }
    }

    /// Makes a child of another context.
    #[word("extends", code("block"))]
    #[example("base: context { a: 1 }  more: extends base { b: a + 1 }  more/b", "2")]
    fn extends(m: &mut Machine, parent: Value, block: Series) -> Outcome<Context> {
        match parent {
            Value::Context(parent) => build(m, Some(parent), &block),
            other => {
                let problem = failure!(
                    "`extends` wants context as argument 1 (`parent`), but is given {}",
                    other.type_name()
                );
                Err(problem.into_error())
            }
        }
    }

    /// Makes a context that afterwards sees only what its block has bound.
    #[word("isolate", code("block"))]
    #[example(r"jail: isolate { plus: ?_+ }  do\inside jail { plus 1 2 }", "3")]
    fn isolate(m: &mut Machine, block: Series) -> Outcome<Context> {
        let context = build(m, Some(m.context().clone()), &block)?;
        // The block may have put it in a store.
        m.edit(Place::Head(&context.clone()), |m| {
            _ = context.relink(None);
            context.details_mut().kind =
                Some(Kind::new(Word::new(Kind::ISOLATE), Vec::new().into(), m.owner()));
            Ok(context)
        })
    }

    /// Makes a context that never has a parent.
    #[word("raw-context", code("block"))]
    #[example("raw-context { a: 1 } |length?", "1")]
    fn raw_context(m: &mut Machine, block: Series) -> Outcome<Context> {
        build(m, None, &block)
    }

    /// Makes a context that sees the pure words and nothing of the script.
    #[word("context\\pure", code("block"))]
    #[example(r"c: context\pure { a: 1 + 1 }  c/a", "2")]
    fn pure_context(m: &mut Machine, block: Series) -> Outcome<Context> {
        build(m, Some(m.pure_root().clone()), &block)
    }

    /// Runs a block in a child context that is then dropped, and gives the block's value.
    #[word("private", pure, code("block"))]
    #[example("private { half: 21  half * 2 }", "42")]
    fn private(m: &mut Machine, block: Series) -> Outcome {
        m.within(&m.context_for(&block, Some(m.context().clone())), |m| m.run(&block))
    }

    /// As `private`, with a docstring for the context.
    #[word("private\\", pure, code("block"))]
    #[example(r#"private\ "scratch" { doc? }"#, r#""scratch""#)]
    fn private_documented(m: &mut Machine, doc: Text, block: Series) -> Outcome {
        let context = m.context_for(&block, Some(m.context().clone()));
        context.details_mut().doc = Some(doc);
        m.within(&context, |m| m.run(&block))
    }

    /// Sets the current context's docstring.
    #[word("doc!", pure)]
    #[example(r#"doc! "My script"  doc?"#, r#""My script""#)]
    fn set_doc(m: &mut Machine, text: Text) -> Outcome<i64> {
        m.edit(Place::Head(&m.context().clone()), |m| {
            m.context().details_mut().doc = Some(text);
            Ok(1)
        })
    }

    /// Gives the current context's docstring.
    #[word("doc?", pure)]
    #[example("doc?", r#""""#)]
    fn doc(m: &mut Machine) -> Text {
        m.context().doc().unwrap_or_default()
    }

    /// Gives the docstring of a context, function or built-in.
    #[word("doc\\of?", pure, strict_types)]
    #[example(r#"doc\of? fn { n "Doubles." } { n * 2 }"#, r#""Doubles.""#)]
    fn doc_of(value: Value) -> Outcome<Text> {
        match value {
            Value::Context(context) => Ok(context.doc().unwrap_or_default()),
            Value::Function(function) => Ok(function.doc().into()),
            Value::Builtin(builtin) => Ok(builtin.doc.into()),
            Value::Partial(partial) => doc_of(partial.callee.clone()),
            other => Err(wrong_type("value", "context, function or builtin", &other)),
        }
    }
);
