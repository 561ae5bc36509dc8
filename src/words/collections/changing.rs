//! The bang-functions. Their target is a ref, or a word that holds a collection.

use super::joining::push_scalar;
use super::position_in;
use super::sequence::Listing;
use super::sorting::sorted;
use crate::budget;
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::{Items, Series, Text, Value};

#[inline]
fn change_series(m: &mut Machine, target: &Value, edit: impl FnOnce(&mut Series) -> Outcome<()>) -> Outcome {
    let changed = m.change(target, |contents| match contents {
        Value::Block(series) | Value::List(series) => edit(series),
        other => Err(wrong_type("target", "block or list", other)),
    });
    Ok(changed?.1)
}

fn replace_items(m: &mut Machine, target: &Value, items: Items) -> Outcome {
    change_series(m, target, |series| {
        *series = items.into();
        Ok(())
    })
}

#[inline]
fn replace_item(m: &mut Machine, target: &Value, index: i64, base: i64, value: Value) -> Outcome {
    change_series(m, target, |series| {
        let position = position_in(series.len(), index, base)?;
        Ok(series.set(position, value)?)
    })
}

/// `update!` on a host's type, which is the target or is held by it.
fn replace_field(m: &mut Machine, target: Value, name: &Value, value: Value) -> Outcome {
    let held = if let Value::Word(word) = &target { m.lookup(word).unwrap_or_default() } else { target };
    let (Value::Native(native), Some(name)) = (&held, name.as_key()) else {
        return Err(wrong_type("index", "integer", name));
    };
    match native.payload().set_field(name, value) {
        Some(outcome) => outcome.map(|()| held.clone()).map_err(Into::into),
        None => Err(failure!("a native of the kind `{}` has no fields to change", native.kind())),
    }
}

fn append_text(text: &mut Text, value: &Value) -> Outcome<()> {
    match value {
        Value::String(_) | Value::Integer(_) | Value::Decimal(_) => Ok(push_scalar(text, value)?),
        other => Err(failure!("cannot append a value of type {} to a string", other.type_name())),
    }
}

const APPENDABLE: &str = "block, list or string";

words!(
    const FAMILY: Family = Family::new("Changing collections in place", Module::Base);

    /// Adds an item to a block or list, or text to a string. A list added to a list is spliced.
    #[word("append!", inline(Inline::Append))]
    #[example("xs: { 1 } , append! 2 'xs", "{ 1 2 }")]
    fn append(m: &mut Machine, value: Value, target: Value) -> Outcome {
        // The value may be the target itself, which is empty while it is edited.
        let behind_ref = if let Value::Ref(cell) = &value { Some(cell.get()) } else { None };
        let changed = m.change(&target, |contents| match (contents, behind_ref.as_ref().unwrap_or(&value)) {
            (Value::List(list), Value::List(more)) => Ok(list.extend(more)?),
            (Value::Block(series) | Value::List(series), _) => Ok(series.push(value)?),
            (Value::String(text), more) => append_text(text, more),
            (other, _) => Err(wrong_type("target", APPENDABLE, other)),
        });
        Ok(changed?.1)
    }

    /// Adds each item of a block to a block, list or string.
    #[word("append\\many!")]
    #[example(r"xs: { 1 } , append\many! { 2 3 } 'xs", "{ 1 2 3 }")]
    fn append_many(m: &mut Machine, values: Series, target: Value) -> Outcome {
        budget::work(values.len())?;
        // An item may be the target itself, which is empty while it is edited.
        let behind_refs = values.iter().any(|value| matches!(value, Value::Ref(_)));
        let plain =
            behind_refs.then(|| Items::collect(values.iter().cloned().map(Value::into_plain))).transpose()?;
        let changed = m.change(&target, |contents| match contents {
            Value::Block(series) | Value::List(series) => Ok(series.extend(&values)?),
            Value::String(text) => {
                let mut joined = Text::default();
                plain
                    .as_deref()
                    .map_or(&*values, |plain| plain)
                    .iter()
                    .try_for_each(|value| append_text(&mut joined, value))?;
                Ok(text.push_str(&joined)?)
            }
            other => Err(wrong_type("target", APPENDABLE, other)),
        });
        Ok(changed?.1)
    }

    /// Drops the last item, if there is one, and gives the collection.
    #[word("remove-last!")]
    #[example("xs: { 1 2 } , remove-last! 'xs", "{ 1 }")]
    fn remove_last(m: &mut Machine, target: Value) -> Outcome {
        change_series(m, &target, |series| Ok(series.truncate(series.len().saturating_sub(1))?))
    }

    /// Replaces the item at an index, from 0.
    #[word("update!", inline(Inline::Update))]
    #[example("xs: { 1 2 } , update! 'xs 0 9", "{ 9 2 }")]
    fn update(m: &mut Machine, target: Value, index: &Value, value: Value) -> Outcome {
        match index {
            Value::Integer(index) => replace_item(m, &target, *index, 0, value),
            name => replace_field(m, target, name, value),
        }
    }

    /// Replaces the item at a position, from 1.
    #[word("update\\pos!" | "change\\nth!")]
    #[example(r"xs: { 1 2 } , update\pos! 'xs 1 9", "{ 9 2 }")]
    fn update_position(m: &mut Machine, target: Value, position: i64, value: Value) -> Outcome {
        replace_item(m, &target, position, 1, value)
    }

    /// Replaces the item at an index, from 0, by the result of a block that gets it injected.
    #[word("update\\with!", code("code"))]
    #[example(r"xs: { 1 2 } , update\with! 'xs 1 { * 10 }", "{ 1 20 }")]
    fn update_with(m: &mut Machine, target: Value, index: i64, code: Series) -> Outcome {
        m.hold(target, |m, target| {
            let items = Listing::of(&target.contents(m)?, "target")?;
            let old = items.items.item(position_in(items.items.len(), index, 0)?).unwrap_or_default();
            drop(items);
            let new = m.run_with(&code, old)?;
            let target = target.for_change(m);
            replace_item(m, &target, index, 0, new)
        })
    }

    /// Sorts in place, and gives the contents.
    #[word("sort!")]
    #[example("xs: { 2 1 } , sort! 'xs , xs", "{ 1 2 }")]
    fn sort(m: &mut Machine, target: Value) -> Outcome {
        m.hold(target, |m, target| {
            let items = sorted(&Listing::of(&target.contents(m)?, "target")?)?;
            let target = target.for_change(m);
            Ok(replace_items(m, &target, items)?.into_plain())
        })
    }

    /// Reverses in place, and gives the contents.
    #[word("reverse!")]
    #[example("xs: { 1 2 } , reverse! 'xs , xs", "{ 2 1 }")]
    fn reverse(m: &mut Machine, target: Value) -> Outcome {
        let reversed = change_series(m, &target, |series| {
            Ok(series.edit(|items| budget::work(items.len()).map(|()| items.reverse()))?)
        });
        Ok(reversed?.into_plain())
    }

    /// Removes the items that pass a test, and gives a block of them.
    #[word("purge!", code("test"))]
    #[example("xs: { 1 5 2 } , purge! { > 3 } 'xs", "{ 5 }")]
    fn purge(m: &mut Machine, test: Series, target: Value) -> Outcome<Items> {
        m.hold(target, |m, target| {
            let (mut kept, mut removed) = (Items::default(), Items::default());
            for item in Listing::of(&target.contents(m)?, "target")?.iter() {
                let side =
                    if m.run_with(&test, item.clone())?.is_truthy() { &mut removed } else { &mut kept };
                side.push(item.clone())?;
            }
            let target = target.for_change(m);
            replace_items(m, &target, kept)?;
            Ok(removed)
        })
    }

    /// Replaces all that a ref or a word holds by another collection of the same type.
    #[word("refill!")]
    #[example("r: ref { 1 }  refill! r { 2 3 }  r", "{ 2 3 }")]
    fn refill(m: &mut Machine, target: Value, collection: Value) -> Outcome {
        let collection = collection.into_plain();
        let changed = m.change(&target, |contents| match contents.type_name() {
            held if held == collection.type_name() => Ok(std::mem::replace(contents, collection)),
            held => Err(wrong_type("collection", held, &collection)),
        });
        Ok(changed?.1)
    }
);
