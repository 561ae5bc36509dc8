//! The lock on a word of a plain context, for a statement like `n:: n + slow` that gives way before it has written.
//!
//! Most such statements never give way, so none takes a lock beforehand. Once there are tasks, compiled code only notes
//! each call that is made between the read and the write. If the task's turn ends during one, it locks the word then.
//!
//! A lock is a claim on a gate that the word has to itself, so those who wait for it are queued and judged as at any other
//! gate. The context is barred while the holder is away or anyone waits, which sends other tasks' writes here.
//!
//! No other task runs during the holder's turn, so a lock that is no longer needed may stay until the turn ends. That
//! lets one lock last through all the calls of a statement, and through all the rounds of a loop that nobody waits for.

use std::rc::{Rc, Weak};

use super::bar::Bar;
use super::gate::State;
use super::reads::conflict;
use super::{Gate, Place, Reading, Scope, Subject, Transaction, search};
use crate::eval::tasks::Errand;
use crate::eval::{Machine, Outcome};
use crate::value::{Context, Form, Map, Value, Word};

/// The locks that are held or waited for, by the address of their context.
#[derive(Default)]
pub(super) struct Registry(Map<usize, Vec<Weak<WordLock>>>);

pub(super) struct WordLock {
    context: Context,
    word: Word,
    gate: Rc<Gate>,
}

/// What a task has under way.
#[derive(Default)]
pub struct Updates {
    /// The words that its running statements have read and will write, each with its context.
    words: Vec<(Context, Word)>,
    held: Vec<Holding>,
}

struct Holding {
    lock: Rc<WordLock>,
    claim: Rc<Transaction>,
    /// There while other tasks run, and for good if the word has changed meanwhile.
    absence: Option<Absence>,
}

struct Absence {
    _bar: Bar,
    /// What the word held when the holder's turn ended.
    left_behind: Option<Value>,
}

impl Absence {
    fn begin(lock: &WordLock) -> Self {
        Self { _bar: Bar::on(&lock.context), left_behind: lock.context.get(&lock.word) }
    }

    fn has_left_alone(&self, lock: &WordLock) -> bool {
        let now = lock.context.get(&lock.word);
        self.left_behind.as_ref().is_none_or(|before| now.is_some_and(|now| now.is_identical(before)))
    }
}

impl Drop for Holding {
    fn drop(&mut self) {
        self.claim.leave_gate(State::Committed);
    }
}

impl WordLock {
    fn is_on(&self, context: &Context, word: &Word) -> bool {
        self.word == *word && self.context.address() == context.address()
    }
}

impl Registry {
    fn locks_in(&self, context: &Context) -> impl Iterator<Item = Rc<WordLock>> {
        self.0.get(&context.address()).into_iter().flatten().filter_map(Weak::upgrade)
    }

    fn find(&self, context: &Context, word: &Word) -> Option<Rc<WordLock>> {
        self.locks_in(context).find(|lock| lock.word == *word)
    }

    fn find_or_add(&mut self, context: &Context, word: &Word) -> Rc<WordLock> {
        if let Some(lock) = self.find(context, word) {
            return lock;
        }
        if self.0.len() == self.0.capacity() {
            self.0.retain(|_, locks| locks.iter().any(|lock| lock.strong_count() > 0));
            self.0.reserve(self.0.len().max(4));
        }
        let gate = Gate::new(Subject::Context);
        let lock = Rc::new(WordLock { context: context.clone(), word: word.clone(), gate });
        let locks = self.0.entry(context.address()).or_default();
        locks.retain(|lock| lock.strong_count() > 0);
        locks.push(Rc::downgrade(&lock));
        lock
    }
}

impl Updates {
    /// Lets go of the locks whose statements are over.
    #[inline]
    pub(super) fn release_finished(&mut self) {
        let Self { words, held } = self;
        held.retain(|it| words.iter().any(|(context, word)| it.lock.is_on(context, word)));
    }

    /// To be called at the start of a turn, so that the task's own code runs at full speed.
    #[inline]
    pub(in crate::eval) fn lift_bars(&mut self) {
        // One who has been let past a lock must not stay inside it for the statements to come.
        self.held.retain(|holding| !holding.claim.is_breached.get());
        for Holding { lock, absence, .. } in &mut self.held {
            absence.take_if(|absence| absence.has_left_alone(lock));
        }
    }

    /// Fails if a mod-word is about to write, and its word has changed in spite of the lock. That is so if it has read what
    /// a transaction has since rolled back.
    pub(super) fn require_current(&mut self, place: Place<'_>, reading: Option<&Reading>) -> Outcome<()> {
        if let (Place::Word(context, word), Some(Reading::Statement(statement))) = (place, reading)
            && self.holding(context, word).is_some_and(|holding| holding.absence.is_some())
            && statement.tokens.iter().any(|token| token.as_token(Form::Mod) == Some(word))
        {
            return Err(conflict(&place.part(), Some(word)));
        }
        Ok(())
    }

    fn holding(&mut self, context: &Context, word: &Word) -> Option<&mut Holding> {
        self.held.iter_mut().find(|holding| holding.lock.is_on(context, word))
    }
}

impl Machine<'_> {
    /// Runs `body` for statements that have read these words of the current context, and will write them.
    #[inline]
    pub(in crate::eval) fn updating<R>(&mut self, words: &[Word], body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.updates.words.len();
        for word in words {
            let context = self.context().clone();
            self.updates.words.push((context, word.clone()));
        }
        let result = body(self);
        self.updates.words.truncate(outer);
        result
    }

    /// To be called at the end of a turn.
    #[inline]
    pub(in crate::eval) fn lock_updated_words(&mut self) {
        self.updates.release_finished();
        for index in 0..self.updates.words.len() {
            self.lock_word(index);
        }
    }

    fn lock_word(&mut self, index: usize) {
        let (context, word) = self.updates.words[index].clone();
        if let Some(holding) = self.updates.holding(&context, &word) {
            holding.absence.get_or_insert_with(|| Absence::begin(&holding.lock));
            return;
        }
        // A sandbox must not hold up a context's owner.
        if context.store().is_some()
            || self.has_claimed(&context)
            || self.require_ownership(context.owner()).is_err()
        {
            return;
        }
        let lock = self.transactions.updates.find_or_add(&context, &word);
        let claim = self.push_transaction(&lock.gate);
        claim.scope.set(Scope::Claim);
        // It does not join, since a task that is inside any transaction pays for that at each switch.
        claim.members.borrow_mut().push(Rc::downgrade(&self.participant));
        self.updates.held.push(Holding { absence: Some(Absence::begin(&lock)), lock, claim });
    }

    /// The lock on a word, unless it is the running task's.
    fn lock_of_others(&mut self, context: &Context, word: &Word) -> Option<Rc<WordLock>> {
        self.updates.release_finished();
        let lock = self.transactions.updates.find(context, word)?;
        self.updates.holding(context, word).is_none().then_some(lock)
    }

    /// The lock that keeps the running task from changing a place.
    pub(super) fn lock_that_bars(&mut self, place: Place<'_>) -> Option<Rc<WordLock>> {
        let Place::Word(context, word) = place else { return None };
        self.lock_of_others(context, word).filter(|lock| !self.is_admitted_by(&lock.gate))
    }

    pub(super) fn wait_for_word(&mut self, lock: &WordLock, errand: Errand) -> Outcome<()> {
        // This makes the holder's next statement come to the gate, and queue there.
        let _bar = Bar::on(&lock.context);
        self.pass(&lock.gate, errand)
    }

    /// Waits for the running task's turn to read a word and write it.
    pub(super) fn queue_for_word(&mut self, context: &Context, word: &Word) -> Outcome<()> {
        self.lock_of_others(context, word).map_or(Ok(()), |lock| self.wait_for_word(&lock, Errand::Hold))
    }

    /// A lock that keeps the running task from a word of a context that some code names.
    pub(super) fn lock_in_way_of(&mut self, context: &Context, code: &[Value]) -> Option<Rc<WordLock>> {
        let mut locks: Vec<_> = self.transactions.updates.locks_in(context).collect();
        locks.retain(|lock| self.lock_that_bars(Place::Word(context, &lock.word)).is_some());
        if locks.is_empty() {
            return None;
        }
        // The code runs in the context, and also sees the words of its caller.
        let used = [context, self.context()].map(|start| search::used_by(start, code));
        locks.into_iter().find(|lock| used.iter().any(|places| places.has(Place::Word(context, &lock.word))))
    }

    /// To be called before a change. The task has been let in if the word is still locked.
    pub(super) fn warn_if_past_lock(&mut self, place: Place<'_>) {
        if let Place::Word(context, word) = place
            && self.lock_of_others(context, word).is_some_and(|lock| lock.gate.innermost().is_some())
        {
            self.warn(
                format!("this change to `{word}` will be overwritten: another task is in the middle of `{word}::`, and could not go on without this one"),
                format!("let that task wait before it reads `{word}`, as in `x: jobs .Read  {word}:: {word} + x`"),
            );
        }
    }
}
