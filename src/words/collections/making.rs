//! Words that make refs, lists and dicts, and move a block's cursor.

use std::rc::Rc;

use crate::budget::Refusal;
use crate::eval::dict_of_pairs;
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::syntax;
use crate::value::{Dict, Items, Ref, Series, Value};

fn is_collection(value: &Value) -> bool {
    matches!(value, Value::Block(_) | Value::List(_) | Value::Dict(_) | Value::String(_) | Value::Table(_))
}

const REFERABLE: &str = "block, list, dict, string, table, context or native";

words!(
    const FAMILY: Family = Family::new("Lists, dicts, refs and cursors", Module::Base);

    /// Makes a shared cell whose contents bang-functions change for every holder.
    #[word("ref", pure)]
    #[example("cell: ref { 1 } , alias: cell , append! 2 cell , alias", "{ 1 2 }")]
    fn make_ref(m: &mut Machine, value: Value) -> Outcome {
        match value {
            Value::Ref(_) | Value::Context(_) | Value::Native(_) => Ok(value),
            _ if is_collection(&value) => Ok(Value::Ref(Ref::new(value, m.owner()))),
            _ => Err(wrong_type("value", REFERABLE, &value)),
        }
    }

    /// Gives what a ref holds now, as a plain value.
    #[word("deref", pure)]
    #[example("is-ref deref ref { 1 }", "false")]
    fn deref(cell: Value) -> Outcome {
        match cell.into_plain() {
            value @ (Value::Context(_) | Value::Native(_)) => Ok(value),
            value if is_collection(&value) => Ok(value),
            other => Err(wrong_type("cell", REFERABLE, &other)),
        }
    }

    /// Tells whether a value is a ref or a context.
    #[word("is-ref", pure)]
    #[example("is-ref ref { }", "true")]
    fn is_ref(value: Value) -> bool {
        matches!(value, Value::Ref(_) | Value::Context(_))
    }

    /// Tells whether two refs or contexts are the very same one; plain values are compared with `=`.
    #[word("is-same", pure)]
    #[example("is-same ref { 1 } ref { 1 }", "false")]
    fn is_same(a: Value, b: Value) -> Result<bool, Refusal> {
        match (&a, &b) {
            (Value::Ref(a), Value::Ref(b)) => Ok(Rc::ptr_eq(a, b)),
            (Value::Context(a), Value::Context(b)) => Ok(a.is_same(b)),
            (Value::Ref(_) | Value::Context(_), _) => Ok(false),
            _ => a.equals(&b),
        }
    }

    /// Makes a list of a block's items, without evaluating them.
    #[word("list", pure)]
    #[example("list { 1 2 }", "list { 1 2 }")]
    fn list(items: Series) -> Outcome {
        let mut list = Items::with_capacity(items.len())?;
        list.extend_from_slice(&items)?;
        Ok(Value::List(list.into()))
    }

    /// Makes a dict of a block of keys and values, without evaluating them.
    #[word("dict", pure, names("items"))]
    #[example(r#"dict { a 1 "b" 2 }"#, "dict { a 1 b 2 }")]
    fn dict(items: Series) -> Outcome<Dict> {
        dict_of_pairs(&items)
    }

    /// Gives a dict with one key set or added.
    #[word("change", pure, inline(Inline::Edit(Edit::Change)))]
    #[example(r#"change dict { a 1 } "b" 2"#, "dict { a 1 b 2 }")]
    fn change(mut dict: Dict, key: &Value, value: Value) -> Outcome<Dict> {
        dict.insert(key.as_key().ok_or_else(|| wrong_type("key", "string or word", key))?.clone(), value);
        Ok(dict)
    }

    /// Gives the block of values that a text spells, without evaluating them.
    #[word("load" | "load\\mod" | "load\\live", pure)]
    #[example(r#"load "1 { + 2 }""#, "{ 1 { + 2 } }")]
    fn load(text: &str) -> Outcome<Series> {
        Ok(syntax::load("<text>", text)?)
    }

    /// Gives a block's cursor, from 0.
    #[word("pos", pure)]
    #[example("pos next { a b }", "1")]
    fn pos(block: Series) -> usize {
        block.cursor()
    }

    /// Gives the block with its cursor one further.
    #[word("next", pure)]
    #[example("peek next { a b }", "b")]
    fn next(block: Series) -> Series {
        block.with_cursor(block.cursor().saturating_add(1))
    }

    /// Gives the block with its cursor at an index, from 0 up to its length.
    #[word("at", pure)]
    #[example("peek at { a b c } 2", "c")]
    fn at(block: Series, index: usize) -> Outcome<Series> {
        if index > block.len() {
            return Err(failure!("the cursor cannot be at {index} in a block of length {}", block.len()));
        }
        Ok(block.with_cursor(index))
    }

    /// Gives the item at a block's cursor, which stays where it is.
    #[word("peek" | "pop", pure)]
    #[example("peek { a b }", "a")]
    fn peek(block: Series) -> Outcome {
        block.get(block.cursor()).cloned().ok_or_else(|| failure!("the cursor is at the end of the block"))
    }
);
