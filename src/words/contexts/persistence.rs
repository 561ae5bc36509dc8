//! Transactions on contexts, which `contexts/atomically` is built on.

use crate::eval::{Machine, Outcome, failure, words};
use crate::value::{Context, Series, Value};
use crate::words::failures::run_leniently;

words!(
    const FAMILY: Family = Family::new("Transactions", Module::Base);

    /// Tells whether a value is a persistent context, or a context, ref or matrix that one keeps in its file.
    #[word("is-persistent")]
    #[example("is-persistent current", "false")]
    fn is_persistent(value: Value) -> bool {
        value.store().is_some()
    }

    /// Runs a block here, as one transaction on a persistent context. `contexts/atomically` runs it in there.
    #[word("in-transaction", code("block"))]
    #[example(r#"in-transaction current { 1 } |fix { "no store" }"#, r#""no store""#)]
    fn in_transaction(m: &mut Machine, store: Value, block: Series) -> Outcome {
        let Some(context) = store.store() else {
            return Err(failure!(
                "a transaction needs a persistent context, and this {} is in no store",
                store.type_name()
            ));
        };
        atomically(m, context, block)
    }

    /// As `in-transaction`, on a plain context too.
    #[word("in-transaction\\any", code("block"))]
    #[example(
        r"c: context { n: 1 }  in-transaction\any c { do\inside c { n:: 2 }  fail 1 } |disarm  c/n",
        "1"
    )]
    fn atomically(m: &mut Machine, context: Context, block: Series) -> Outcome {
        // On a plain context, a failure that nothing in the block has handled can still be handled after it.
        let is_plain = context.store().is_none();
        let run = |m: &mut Machine| if is_plain { run_leniently(m, &block) } else { m.run(&block) };
        m.in_one_turn(|m| m.transaction(&context, run))
    }
);
