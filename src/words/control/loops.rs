//! Words that run code again and again.

use crate::eval::Code;
use crate::eval::{Action, Machine, Mismatch, Outcome, failure, words};
use crate::value::{Items, Series, Value, Word};
use crate::words::collections::Sequence;

/// Runs a round for each item and gives the last result. Each result is dropped before the next round, or a
/// collection that the round changes in place would have a second holder and be copied.
#[inline(always)]
fn rounds<T>(items: impl Iterator<Item = T>, mut round: impl FnMut(T) -> Outcome) -> Outcome {
    let mut last = Value::Void;
    for item in items {
        last.discard();
        last = round(item)?;
    }
    Ok(last)
}

fn counting(m: &mut Machine, items: &Sequence, counter: &Word, base: i64, code: &Code) -> Outcome {
    rounds(items.iter().zip(base..), |(item, count)| {
        m.assign(counter, count.into())?;
        code.run_with(m, item)
    })
}

#[inline]
fn holds(m: &mut Machine, test: &Code) -> Outcome<bool> {
    let answer = test.run(m)?;
    answer.as_bool().ok_or_else(|| failure!("the test must give a boolean, not {}", answer.type_name()))
}

fn repeat(m: &mut Machine, test: &Code, code: &Code, goes_on: bool, mut last: Value) -> Outcome {
    while holds(m, test)? == goes_on {
        last.discard();
        last = code.run(m)?;
    }
    Ok(last)
}

fn replicated(count: i64, mut round: impl FnMut(i64) -> Outcome) -> Outcome<Items> {
    let mut results = Items::default();
    for index in 0..count {
        results.push(round(index)?)?;
    }
    Ok(results)
}

fn walking(m: &mut Machine, mut block: Series, counter: Option<(&Word, i64)>, code: &Code) -> Outcome {
    let mut round = 0;
    while block.cursor() < block.len() {
        if let Some((word, base)) = counter {
            m.assign(word, Value::Integer(base + round))?;
        }
        block = match code.run_with(m, block.into())?.into_plain() {
            Value::Block(rest) => rest,
            other => {
                return Err(failure!(
                    "the code must give the block to go on with, not {}",
                    other.type_name()
                ));
            }
        };
        round += 1;
    }
    Ok(if round == 0 { Value::Void } else { block.into() })
}

words!(
    const FAMILY: Family = Family::new("Loops", Module::Base);

    /// Runs a block a number of times, with the round injected, from 0.
    #[word("loop", pure, inline(Inline::Loop(Loop::Count)), code("action"))]
    #[example("loop 3 { * 10 }", "20")]
    fn run_times(m: &mut Machine, count: i64, action: Action) -> Outcome {
        rounds(0..count, |round| action.apply(m, round.into()))
    }

    /// Runs a block with each item injected. It also visits items added to a ref meanwhile.
    #[word("for", pure, inline(Inline::Loop(Loop::For)), code("action"))]
    #[example("total:: 0 , for { 1 2 3 } { + total ::total }", "6")]
    fn for_each(m: &mut Machine, items: Value, action: Action) -> Outcome {
        #[cfg(feature = "tasks")]
        if let Some(channel) = crate::eval::Handle::<crate::words::tasks::Channel>::of(&items) {
            let mut last = Value::Void;
            while let Some(item) = channel.get(m)?.read_for_round(m)? {
                last = action.apply(m, item)?;
            }
            return Ok(last);
        }
        let now = || <Sequence>::new(items.clone());
        let start = now().map_err(|mismatch| mismatch.at("items"))?;
        if !matches!(items, Value::Ref(_)) {
            return rounds(start.iter(), |item| action.apply(m, item));
        }
        drop(start);
        rounds((0..).map_while(|index| now().ok()?.get(index)), |item| action.apply(m, item))
    }

    /// Runs a block with a word set to each item.
    #[word("for\\", pure, code("code"))]
    #[example(r"for\ { 1 2 3 } 'x { x * 10 }", "30")]
    fn for_word(m: &mut Machine, items: Sequence, word: Word, code: Code) -> Outcome {
        rounds(items.iter(), |item| {
            m.assign(&word, item)?;
            code.run(m)
        })
    }

    /// As `for`, and sets a word to the index, from 0.
    #[word("for\\idx", pure, code("code"))]
    #[example(r"for\idx { 10 20 } 'i { + i }", "21")]
    fn for_index(m: &mut Machine, items: Sequence, word: Word, code: Code) -> Outcome {
        counting(m, &items, &word, 0, &code)
    }

    /// As `for`, and sets a word to the position, from 1.
    #[word("for\\pos", pure, code("code"))]
    #[example(r"for\pos { 10 20 } 'p { + p }", "22")]
    fn for_position(m: &mut Machine, items: Sequence, word: Word, code: Code) -> Outcome {
        counting(m, &items, &word, 1, &code)
    }

    /// Runs a block with two words set to each key or index and its value.
    #[word("for\\kv", pure, code("code"))]
    #[example(r"for\kv dict { a 1 } 'k 'v { k ++ v }", r#""a1""#)]
    fn for_entries(m: &mut Machine, items: &Value, key_word: Word, value_word: Word, code: Code) -> Outcome {
        let mut round = |key: Value, value: Value| {
            m.assign(&key_word, key)?;
            m.assign(&value_word, value.clone())?;
            code.run_with(m, value)
        };
        if let Value::Dict(dict) = items {
            return rounds(dict.iter(), |(key, value)| round(key.clone().into(), value.clone()));
        }
        let items = <Sequence>::new(items.clone())
            .map_err(|_| Mismatch::new("dict, block, list, string, table or bytes", items).at("items"))?;
        rounds(items.iter().enumerate(), |(index, item)| round(index.into(), item))
    }

    /// Runs a block for as long as a test gives true.
    #[word("while", pure, inline(Inline::While(true)), code("test"), code("code"))]
    #[example("n:: 1 , while { n < 100 } { n:: n * 2 }", "128")]
    fn run_while(m: &mut Machine, test: Code, code: Code) -> Outcome {
        repeat(m, &test, &code, true, Value::Void)
    }

    /// Runs a block, and again until a test gives true.
    #[word("until", pure, inline(Inline::While(false)), code("test"), code("code"))]
    #[example("n:: 1 , until { n > 0 } { n:: n * 2 }", "2")]
    fn run_until(m: &mut Machine, test: Code, code: Code) -> Outcome {
        let first = code.run(m)?;
        repeat(m, &test, &code, false, first)
    }

    /// Runs a block with the round injected until it returns, which ends only the loop.
    #[word("forever", pure, inline(Inline::Loop(Loop::Forever)), code("code"))]
    #[example("forever { ::n ^if n = 3 { n } }", "3")]
    fn forever(m: &mut Machine, code: Code) -> Outcome {
        m.absorbing_returns(|m| rounds(0..=i64::MAX, |round| code.run_with(m, round.into())))
    }

    /// As `forever`, with one value injected in every round.
    #[word("forever\\with", pure, code("code"))]
    #[example(r"forever\with 7 { .return }", "7")]
    fn forever_with(m: &mut Machine, value: Value, code: Code) -> Outcome {
        m.absorbing_returns(|m| rounds(std::iter::repeat(value), |value| code.run_with(m, value)))
    }

    /// Runs a block a number of times, and gives a block of the results.
    #[word("replicate", pure, code("code"))]
    #[example("replicate 3 { 0 }", "{ 0 0 0 }")]
    fn replicate(m: &mut Machine, count: i64, code: Code) -> Outcome<Items> {
        replicated(count, |_| code.run(m))
    }

    /// As `replicate`, with the round injected, from 0.
    #[word("replicate\\idx", pure, code("code"))]
    #[example(r"replicate\idx 3 { * 2 }", "{ 0 2 4 }")]
    fn replicate_index(m: &mut Machine, count: i64, code: Code) -> Outcome<Items> {
        replicated(count, |round| code.run_with(m, round.into()))
    }

    /// Passes a value through a block a number of times.
    #[word("produce", pure, code("code"))]
    #[example("produce 3 1 { * 2 }", "8")]
    fn produce(m: &mut Machine, count: i64, start: Value, code: Code) -> Outcome {
        (0..count).try_fold(start, |value, _| code.run_with(m, value))
    }

    /// As `produce`, but sets a word to the start first, and gives what that word holds at the end.
    #[word("produce\\", pure, code("code"))]
    #[example(r"produce\ 3 1 'n { n:: n + 1 }", "4")]
    fn produce_word(m: &mut Machine, count: i64, start: Value, word: Word, code: Code) -> Outcome {
        m.assign(&word, start.clone())?;
        produce(m, count, start, code)?;
        m.lookup(&word).ok_or_else(|| failure!("`{word}` is no longer bound"))
    }

    /// Passes a value through a block while it passes a test, and gives the last one that passed.
    #[word("produce\\while", pure, code("test"), code("code"))]
    #[example(r"produce\while { < 20 } 1 { * 3 }", "9")]
    fn produce_while(m: &mut Machine, test: Code, start: Value, code: Code) -> Outcome {
        let (mut passed, mut current) = (start.clone(), start);
        while test.run_with(m, current.clone())?.is_truthy() {
            passed = current.clone();
            current = code.run_with(m, current)?;
        }
        Ok(passed)
    }

    /// Runs code on what remains of a block; the code gives the block to go on with.
    #[word("walk", pure, code("code"))]
    #[example("n:: 0 , walk { 1 2 3 4 } { ::b n:: n + first b , tail b -2 } , n", "4")]
    fn walk(m: &mut Machine, block: Series, code: Code) -> Outcome {
        walking(m, block, None, &code)
    }

    /// As `walk`, and sets a word to the round, from 0.
    #[word("walk\\idx", pure, code("code"))]
    #[example(r"walk\idx { a b c } 'i { .rest } , i", "2")]
    fn walk_index(m: &mut Machine, block: Series, word: Word, code: Code) -> Outcome {
        walking(m, block, Some((&word, 0)), &code)
    }

    /// As `walk`, and sets a word to the round, from 1.
    #[word("walk\\pos", pure, code("code"))]
    #[example(r"walk\pos { a b c } 'p { .rest } , p", "3")]
    fn walk_position(m: &mut Machine, block: Series, word: Word, code: Code) -> Outcome {
        walking(m, block, Some((&word, 1)), &code)
    }
);
