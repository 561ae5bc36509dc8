//! Binding, reading and changing a word by its name.

use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure, not_bound, words, wrong_type};
use crate::value::{BindingFlags, ErrorValue, Form, Series, Value, Word};

const OBSERVER_COST: usize = 32;

#[inline(always)]
fn step(m: &mut Machine, word: &Word, by: i64) -> Outcome<i64> {
    m.edit_word(word, |held| match held {
        Value::Integer(count) => {
            *count = count.checked_add(by).ok_or_else(|| failure!("integer overflow in `{word}`"))?;
            Ok(*count)
        }
        other => Err(failure!("`{word}` must hold integer, but holds {}", other.type_name())),
    })
}

fn set_each(m: &mut Machine, values: &Series, words: &Series) -> Outcome<()> {
    if values.len() < words.len() {
        return Err(failure!("there are {} words to set, but only {} values", words.len(), values.len()));
    }
    words.read()?.iter().zip(values.read()?).try_for_each(|(word, value)| {
        budget::work(1)?;
        match word {
            Value::Word(word) => m.assign(word, value.clone()),
            other => Err(failure!("only words can be set, not {}", other.type_name())),
        }
    })
}

words!(
    const FAMILY: Family = Family::new("Binding and changing words", Module::Base);

    /// Binds a changeable word in the current context, and gives the word.
    #[word("var", pure, inline(Inline::Var))]
    #[example("var 'n 1  n:: 2", "2")]
    fn var(m: &mut Machine, word: Word, value: Value) -> Outcome<Word> {
        m.declare(&word, value, BindingFlags::VARIABLE).map(|()| word)
    }

    /// Binds a word that nothing can change, and gives the word.
    #[word("const", pure, inline(Inline::Const))]
    #[example("const 'n 1  inc! 'n |is-error", "true")]
    fn constant(m: &mut Machine, word: Word, value: Value) -> Outcome<Word> {
        m.declare(&word, value, BindingFlags::CONSTANT).map(|()| word)
    }

    /// Adds one to a word, in whichever context binds it.
    #[word("inc!", inline(Inline::Step(1)), bound("word"))]
    #[example("n: 1  context { inc! 'n }  n", "2")]
    fn increment(m: &mut Machine, word: Word) -> Outcome<i64> {
        step(m, &word, 1)
    }

    /// Takes one from a word, in whichever context binds it.
    #[word("dec!", inline(Inline::Step(-1)), bound("word"))]
    #[example("n: 1  dec! 'n", "0")]
    fn decrement(m: &mut Machine, word: Word) -> Outcome<i64> {
        step(m, &word, -1)
    }

    /// Stores a value in a word, in whichever context binds it, and tells whether that changed it.
    #[word("change!" | "modify!", inline(Inline::Change))]
    #[example("n: 1  context { change! 5 'n }  n", "5")]
    fn change(m: &mut Machine, value: Value, word: Word) -> Outcome<bool> {
        let old = m.edit_word(&word, |held| Ok(std::mem::replace(held, value.copy())))?;
        Ok(!old.equals(&value).unwrap_or(false))
    }

    /// Changes a word wherever it is bound or else makes it here; or sets a block of words here.
    #[word("set", names("target"))]
    #[example("set { 1 2 } { a b }  a + b", "3")]
    fn set(m: &mut Machine, value: Value, target: &Value) -> Outcome {
        match (target, value.clone().into_plain()) {
            (Value::Word(word), _) if m.lookup(word).is_none() => m.assign(word, value.clone())?,
            (Value::Word(word), _) => _ = change(m, value.clone(), word.clone())?,
            (Value::Block(words), Value::Block(values)) => set_each(m, &values, words)?,
            (Value::Block(_), other) => return Err(wrong_type("value", "block", &other)),
            (other, _) => return Err(wrong_type("target", "word or block", other)),
        }
        Ok(value)
    }

    /// Removes a word from the current context.
    #[word("unset!", bound("word"))]
    #[example("x: 1  unset! 'x  x: 2", "2")]
    fn unset(m: &mut Machine, word: Word) -> Outcome {
        if m.unset(&m.context().clone(), &word)? {
            return Ok(Value::Integer(1));
        }
        Ok(ErrorValue::new(format!("the current context has no word `{word}`")).into())
    }

    /// Gives what a word holds, without calling it.
    #[word("get", pure, bound("word"))]
    #[example("x: 7  get 'x", "7")]
    fn get(m: &mut Machine, word: Word) -> Outcome {
        m.lookup_loading(&word)?.ok_or_else(|| not_bound(&word))
    }

    /// As `get`, for an op-word too.
    #[word("val", pure, bound("word"))]
    #[example("apply val first { + } { 1 2 }", "3")]
    fn val(m: &mut Machine, word: Value) -> Outcome {
        match &word {
            Value::Word(word) => get(m, word.clone()),
            other => get(
                m,
                other.as_token(Form::Op).ok_or_else(|| wrong_type("word", "word or opword", other))?.clone(),
            ),
        }
    }

    /// Gives the number of parent steps to a word's binding, and the context that has it.
    #[word("whereis", bound("word"))]
    #[example("x: 1  private { first whereis 'x }", "1")]
    fn whereis(m: &mut Machine, word: Word) -> Outcome<Vec<Value>> {
        m.lookup_loading(&word)?;
        let found = m.context().chain().enumerate().find(|(_, context)| context.slot(&word).is_some());
        found.map(|(steps, context)| vec![steps.into(), context.into()]).ok_or_else(|| not_bound(&word))
    }

    /// Runs a block, with the old value injected, whenever a word of the current context changes.
    #[word("on-change", code("block"))]
    #[example("n: 1  on-change 'n { ::before }  n:: 2  before", "1")]
    fn on_change(m: &mut Machine, word: Word, block: Series) -> Outcome<Series> {
        let context = m.context();
        m.require_ownership(context.owner())?;
        let Some(slot) = context.slot(&word).filter(|slot| !slot.state.get().has(BindingFlags::CONSTANT))
        else {
            return Err(Signal::error(format!("`{word}` must be a changeable word of the current context")));
        };
        slot.state.update(|state| state.with(BindingFlags::OBSERVED));
        let mut details = context.details_mut();
        details.charge.add(OBSERVER_COST);
        details.observers.push((word, block.clone()));
        Ok(block)
    }
);
