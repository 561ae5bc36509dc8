//! What `contexts/atomically` needs of a persistent context.

use crate::eval::{Machine, Outcome, failure, words};
use crate::value::{Series, Value};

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
        m.require_ownership(context.owner())?;
        m.in_one_turn(|m| m.transaction(&context.into(), |m| m.run(&block)))
    }
);
