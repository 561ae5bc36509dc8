//! The comparison operators. They take any two values.

use crate::budget::Refusal;
use crate::eval::{Machine, words};
use crate::value::Value;

fn warn_of_mixed_types(m: &mut Machine, left: &Value, right: &Value) {
    if left.is_text_beside_quantity(right) {
        let is_time = [left, right].iter().any(|value| matches!(value, Value::Time(_) | Value::Date(_)));
        let conversion = if is_time { "`date` or `datetime`" } else { "`integer` or `decimal`" };
        m.warn(
            format!(
                "{} and {} have no order, so the result of this comparison means nothing",
                left.type_name(),
                right.type_name()
            ),
            format!("convert the string first, with {conversion}"),
        );
    }
}

words!(
    const FAMILY: Family = Family::new("Comparison", Module::Base);

    /// Whether two values have the same type and are equal.
    #[word("_=", pure, inline(Inline::Compare(Relation::Equal)))]
    #[example("0.1 + 0.2 = 0.3", "true")]
    fn equal(left: &Value, right: &Value) -> Result<bool, Refusal> {
        left.equals(right)
    }

    /// Whether two values differ in type or content.
    #[word("_!=", pure, inline(Inline::Compare(Relation::Unequal)))]
    #[example("2 != 2.0", "true")]
    fn unequal(left: &Value, right: &Value) -> Result<bool, Refusal> {
        Ok(!left.equals(right)?)
    }

    /// Whether the left number, string or time comes before the right one.
    #[word("_<", pure, inline(Inline::Compare(Relation::Less)))]
    #[example(r#""10" < "9""#, "true")]
    fn less(m: &mut Machine, left: &Value, right: &Value) -> bool {
        warn_of_mixed_types(m, left, right);
        left.is_less(right)
    }

    /// Whether the left number, string or time comes after the right one.
    #[word("_>", pure, inline(Inline::Compare(Relation::Greater)))]
    #[example("2.5 > 2", "true")]
    fn greater(m: &mut Machine, left: &Value, right: &Value) -> bool {
        warn_of_mixed_types(m, left, right);
        left.is_greater(right)
    }

    /// Whether the left value is less than the right one, or equal to it.
    #[word("_<=", pure, inline(Inline::Compare(Relation::AtMost)))]
    #[example("2 <= 2.0", "true")]
    fn at_most(m: &mut Machine, left: &Value, right: &Value) -> Result<bool, Refusal> {
        warn_of_mixed_types(m, left, right);
        left.is_at_most(right)
    }

    /// Whether the left value is greater than the right one, or equal to it.
    #[word("_>=", pure, inline(Inline::Compare(Relation::AtLeast)))]
    #[example("1 >= 2", "false")]
    fn at_least(m: &mut Machine, left: &Value, right: &Value) -> Result<bool, Refusal> {
        warn_of_mixed_types(m, left, right);
        left.is_at_least(right)
    }
);
