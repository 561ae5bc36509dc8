//! Words that start the running function again without nesting a call.

use crate::eval::{Machine, Outcome, params, words};
use crate::value::Value;

struct Condition(bool);

params! {
    Condition, "boolean or integer" {
        Value::True => Self(true),
        Value::False => Self(false),
        Value::Integer(integer) => Self(integer > 0),
    }
}

words!(
    const FAMILY: Family = Family::new("Recurring", Module::Base);

    /// Starts the function again with the same arguments if a condition holds, and otherwise gives a value.
    #[word("recur-if")]
    #[example("n: 0 , f: does { recur-if ( inc! 'n ) < 3 n } , f", "3")]
    fn recur(m: &mut Machine, condition: Condition, value: Value) -> Outcome {
        if condition.0 { Err(m.recur(Vec::new())) } else { Ok(value) }
    }

    /// Starts the function again with a new first argument if a condition holds, and otherwise gives that.
    #[word("recur-if\\1")]
    #[example(r"f: fn { n } { recur-if\1 n > 9 n // 2 , n } , f 40", "5")]
    fn recur_with_one(m: &mut Machine, condition: Condition, a: Value) -> Outcome {
        if condition.0 { Err(m.recur(vec![a])) } else { Ok(a) }
    }

    /// As `recur-if\1`, with the first two arguments.
    #[word("recur-if\\2")]
    #[example(r"f: fn { n total } { recur-if\2 n n - 1 total + n } , f 4 0", "10")]
    fn recur_with_two(m: &mut Machine, condition: Condition, a: Value, b: Value) -> Outcome {
        if condition.0 { Err(m.recur(vec![a, b])) } else { Ok(b) }
    }

    /// As `recur-if\1`, with the first three arguments.
    #[word("recur-if\\3")]
    #[example(r"f: fn { n a b } { recur-if\3 n n - 1 b a + b , a } , f 10 0 1", "55")]
    fn recur_with_three(m: &mut Machine, condition: Condition, a: Value, b: Value, c: Value) -> Outcome {
        if condition.0 { Err(m.recur(vec![a, b, c])) } else { Ok(c) }
    }
);
