//! Evaluating in another context, for one block or from now on.

use super::copying::{deep_copy, parent};
use crate::eval::{Machine, Outcome, Signal, words};
use crate::value::{Context, Series, Value, Word};

/// Runs `body` in the current context, with another as its parent meanwhile.
fn below(m: &mut Machine, parent: &Context, body: impl FnOnce(&mut Machine) -> Outcome) -> Outcome {
    if parent.parent.borrow().as_ref().is_some_and(|above| above.is_same(m.context())) {
        return m.with_proxy(parent, body);
    }
    match m.context().detour_through(parent, m.owner()) {
        Some(detour) => m.with_parent(detour, false, body),
        None => m.with_parent(Some(parent.clone()), true, body),
    }
}

words!(
    const FAMILY: Family = Family::new("Entering contexts", Module::Base);

    /// Runs a block directly in a context, where its set-words bind.
    #[word("do\\inside", strict_types, code("block"))]
    #[example(r"c: context { }  do\inside c { a: 1 }  c/a", "1")]
    fn do_inside(m: &mut Machine, context: Context, block: Series) -> Outcome {
        m.within(&context, |m| m.run(&block))
    }

    /// Runs a block here, with a context as the parent meanwhile.
    #[word("do\\in", strict_types, code("block"))]
    #[example(r"do\in math { sqrt 9 }", "3.0")]
    fn do_in(m: &mut Machine, context: Context, block: Series) -> Outcome {
        below(m, &context, |m| m.run(&block))
    }

    /// As `do\in`, with a value injected.
    #[word("enter", code("block"))]
    #[example("enter 9 math { .sqrt }", "3.0")]
    fn enter(m: &mut Machine, value: Value, context: Context, block: Series) -> Outcome {
        below(m, &context, |m| m.run_with(&block, value))
    }

    /// Runs a block here, seeing a context's own words before those of the parents.
    #[word("do\\inx", strict_types, code("block"))]
    #[example(r"n: 9  private { do\inx math { sqrt n } }", "3.0")]
    fn do_inx(m: &mut Machine, context: Context, block: Series) -> Outcome {
        m.with_proxy(&context, |m| m.run(&block))
    }

    /// Runs a block in a new context that sees a fresh copy of another.
    #[word("use", strict_types, code("block"))]
    #[example("use counter { count! count! }", "2")]
    fn use_copy(m: &mut Machine, context: Context, block: Series) -> Outcome {
        let copy = deep_copy(m, &context, Some(m.context().clone()))?;
        m.within(&m.context_for(&block, Some(copy)), |m| m.run(&block))
    }

    /// Moves to a context, as `cd` moves to a folder.
    #[word("cc")]
    #[example("cc context { a: 1 }  a", "1")]
    fn move_to(m: &mut Machine, context: Context) -> Outcome<Context> {
        let left = m.move_to(context.clone());
        m.moves.push(left.into())?;
        Ok(context)
    }

    /// Moves to the current context's parent.
    #[word("ccp")]
    #[example("a: 1  cc context { a: 2 }  ccp  a", "1")]
    fn move_up(m: &mut Machine) -> Outcome<Context> {
        let parent = parent(m)?;
        move_to(m, parent)
    }

    /// Moves back to where the last move came from.
    #[word("ccb")]
    #[example("a: 1  cc math  ccb  a", "1")]
    fn move_back(m: &mut Machine) -> Outcome<Context> {
        let Some(Value::Context(context)) = m.moves.pop() else {
            return Err(Signal::failure("there is no context to go back to"));
        };
        m.move_to(context.clone());
        Ok(context)
    }

    /// Binds a word to a new empty context, and moves there.
    #[word("mkcc")]
    #[example("mkcc 'box  size: 3  ccb  box/size", "3")]
    fn make_and_move(m: &mut Machine, word: Word) -> Outcome<Context> {
        let context = m.declare_child(&word)?;
        move_to(m, context)
    }

    /// Gives the number of moves that `ccb` can undo.
    #[word("cc-stack-size")]
    #[example("cc math  cc-stack-size", "1")]
    fn move_count(m: &mut Machine) -> usize {
        m.moves.len()
    }

    /// Forgets all moves, and gives how many there were.
    #[word("cc-clear-stack")]
    #[example("cc math  cc-clear-stack  cc-stack-size", "0")]
    fn forget_moves(m: &mut Machine) -> usize {
        std::mem::take(&mut m.moves).len()
    }
);
