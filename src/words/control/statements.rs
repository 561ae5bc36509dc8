//! Looking at how code groups, without running it.

use crate::budget::{self, Charge};
use crate::eval::{Outcome, words};
use crate::syntax::tree::{self, Signature};
use crate::value::{Context, Items, Series, Value};

/// About what the tree of a statement holds for a token.
const NODE_COST: usize = 112;

fn signature(context: &Context, token: &Value) -> Option<Signature> {
    budget::touch(token.as_any_word().map_or(0, |word| word.name().len()));
    let callee = match token {
        Value::Path(path) => {
            path.parts.iter().try_fold(Value::from(context.clone()), |holder, part| match holder {
                Value::Context(holder) => holder.lookup(part),
                _ => None,
            })
        }
        word => context.lookup(word.as_any_word()?),
    }?;
    Some(Signature { arity: callee.arity()?, is_rye_function: matches!(callee, Value::Function(_)) })
}

words!(
    const FAMILY: Family = Family::new("Reading code", Module::Base);

    /// Cuts code into a block for each statement, by the words that a context sees now. It runs nothing.
    #[word("statements\\in", pure)]
    #[example(r"statements\in current { a: inc 1 print a }", "{ { a: inc 1 } { print a } }")]
    fn statements(context: Context, code: Series) -> Outcome<Items> {
        // One statement may be all of the code.
        let _tree = Charge::reserved(code.len().saturating_mul(NODE_COST))?;
        let (mut all, mut next) = (Items::default(), 0);
        while let Some(statement) =
            tree::statement(&code, next, &|token| signature(&context, token).unwrap_or_default())?
        {
            next = statement.tokens.end;
            all.push(Items::collect(code[statement.tokens].iter().cloned())?.into())?;
        }
        Ok(all)
    }
);
