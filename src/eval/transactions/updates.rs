//! Statements like `n:: n + slow`, which give way between reading a word and writing it.
//!
//! On a plain context with no open transaction they take no lock, which would hold up tasks that have never had to wait.
//! Instead, once there are tasks, compiled code marks each call that is made between the read and the write. At the start of
//! a turn, the task looks whether another one has changed such a word.
//!
//! Mostly the old value is still waiting in its register, for `+` or another call. It is then replaced by the new one, as
//! if the statement had begun after the change. If the old value has been used, the conflict is reported.

use crate::eval::tasks::Errand;
use crate::eval::{Machine, Outcome};
use crate::value::{Context, Slot, Value, Word};

/// Each switch of tasks looks at all of a task's updates. Those beyond this many are the words of a deep recursion.
const MAX_UNDER_WAY: usize = 256;

/// A word of the current context that has been read, and is yet to be written.
#[derive(Clone)]
pub struct Update {
    pub word: Word,
    /// The register in which its value waits, unless that has been used.
    pub register: Option<u32>,
}

/// The updates that a task has under way, the innermost last.
#[derive(Default)]
pub struct Updates {
    under_way: Vec<UnderWay>,
    /// The engine's count of ended transactions on contexts, at the end of the task's last turn.
    endings: u64,
}

struct UnderWay {
    context: Context,
    word: Word,
    /// What the word held at the end of the last turn. None while the task runs.
    left_behind: Option<Value>,
    change: Option<Change>,
}

/// What other tasks have done to the word.
struct Change {
    old: Value,
    new: Value,
    /// Whether a transaction may have done it.
    is_promised: bool,
}

impl Machine<'_> {
    /// Runs a call in the middle of some updates, and brings their registers up to date.
    pub(in crate::eval) fn updating(
        &mut self,
        updates: &[Update],
        registers: &[Slot],
        call: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let (outer, context) = (self.updates.under_way.len(), self.context().clone());
        if updates.is_empty() || outer >= MAX_UNDER_WAY {
            return call(self);
        }
        self.updates.under_way.extend(updates.iter().map(|Update { word, .. }| UnderWay {
            context: context.clone(),
            word: word.clone(),
            left_behind: None,
            change: None,
        }));
        let mut outcome = call(self);
        if outcome.is_ok() && context.owner().is_guarded() {
            outcome = self.wait_before_write(context);
        }
        for update in updates.iter().rev() {
            if let Some(UnderWay { context, change: Some(change), .. }) = self.updates.under_way.pop() {
                outcome = outcome.and(self.take_change(&context, update, change, registers));
            }
        }
        outcome
    }

    /// A transaction may have begun meanwhile. To wait for it now, and not at the write, takes in what it commits.
    #[cold]
    fn wait_before_write(&mut self, context: Context) -> Outcome<()> {
        let may_wait = self.require_ownership(context.owner()).is_ok();
        let gate = self.gate_that_bars(&context.into()).filter(|_| may_wait);
        gate.map_or(Ok(()), |gate| self.pass(&gate, Errand::Pass))
    }

    #[cold]
    fn take_change(
        &mut self,
        context: &Context,
        update: &Update,
        change: Change,
        registers: &[Slot],
    ) -> Outcome<()> {
        let (word, register) = (&update.word, update.register.and_then(|it| registers.get(it as usize)));
        match register.filter(|register| register.peek(|held| held.is_identical(&change.old))) {
            Some(register) if !change.new.is_callable() => register.set(change.new),
            _ if change.is_promised => {
                return Err(super::reads::conflict(&context.clone().into(), Some(word)).into_error());
            }
            _ => self.warn(
                format!(
                    "another task has changed `{word}` since this statement read it, and that change is lost"
                ),
                "wait first and read afterwards, or use a `mutex`",
            ),
        }
        Ok(())
    }

    /// To be called at the end of a turn.
    #[inline]
    pub(in crate::eval) fn note_updated_words(&mut self) {
        self.updates.endings = self.transactions.endings;
        for update in &mut self.updates.under_way {
            update.left_behind = update.context.get(&update.word);
        }
    }

    /// To be called at the start of a turn, once memory shows what the task should see.
    #[inline]
    pub(in crate::eval) fn check_updated_words(&mut self) {
        let is_promised = self.updates.endings != self.transactions.endings;
        for update in &mut self.updates.under_way {
            let (Some(old), Some(new)) = (update.left_behind.take(), update.context.get(&update.word)) else {
                continue;
            };
            if !old.is_identical(&new) {
                update.change = Some(match update.change.take() {
                    Some(earlier) => {
                        Change { new, is_promised: is_promised || earlier.is_promised, ..earlier }
                    }
                    None => Change { old, new, is_promised },
                });
            }
        }
    }
}
