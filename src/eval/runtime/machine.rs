//! The machine: the state of one task, and its hold on the state of the engine.
//!
//! Every task has a machine of its own, with its current context, its registers and all else that no other task may
//! notice. What they share is the [`EngineState`], of which there is one. It is *handed over* at every switch, so the
//! running machine reaches it as plain fields, with no lock or borrow flag. And since only a call on `&mut Machine` can
//! suspend a task, the compiler proves that nothing borrowed from the engine is held across a wait.

use std::any::Any;
use std::cell::OnceCell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use super::activation::Activations;
use super::fuel::Fuel;
use super::loans::{Loans, SpareProxies};
use super::owners::{Owners, Rights};
use super::warnings::AwaitingPlace;
use crate::budget::{self, Account, Allowance, Interrupts};
use crate::bug::bug;
use crate::context::collector;
use crate::eval::compiler::version::{Cache, RecentBodies};
use crate::eval::tasks::{Tasks, Turn};
use crate::eval::transactions::{Participant, Reading, Trace, Transactions, Updates};
use crate::eval::vm::Stack;
use crate::eval::{Attempt, Grants, Library, Limits, Outcome, Output, Signal, Stop};
use crate::value::{Context, Items, Layout, Owner, Role, Series, TextBuf, epoch};

/// What all the tasks of an engine share.
pub struct EngineState {
    pub output: Output,
    pub grants: Grants,
    pub limits: Limits,
    pub interrupts: Rc<Interrupts>,
    /// The stack that a host function can count on.
    pub host_stack: usize,
    pub library: &'static Library,
    pub account: Account,
    pub tasks: Tasks,
    root: Context,
    pure_root: OnceCell<Context>,
    states: States,
    pub(super) owners: Owners,
    pub(in crate::eval) transactions: Transactions,
    /// That of the last run, for the next one: making one takes longer than a short call.
    pub(super) spare_allowance: Option<Rc<Allowance>>,
}

/// `'task` is the life of the coroutine that it runs on, if any.
pub struct Machine<'task> {
    /// None only while another task runs.
    engine: Option<Box<EngineState>>,
    /// Whether the engine ends with it.
    is_keeper: bool,
    /// Whether a set-word may be set again, as at the console.
    pub is_console: bool,
    /// Whether set-words make constants.
    pub is_strict: bool,
    /// The contexts that `cc` and its kin have moved away from.
    pub moves: Items,

    context: Context,
    /// The `forever` loops that are running.
    endless_loops: usize,
    task_states: States,
    pub(super) is_running: bool,
    /// The texts of the running `capture-stdout`s, innermost last.
    pub(super) captures: Vec<TextBuf>,
    pub(in crate::eval) rights: Rights,
    pub(in crate::eval) loans: Loans,
    pub(super) spare_proxies: SpareProxies,
    pub(in crate::eval) turn: Turn<'task>,
    pub(in crate::eval) participant: Rc<Participant>,
    /// Where the value comes from that the running word is about to write.
    pub(in crate::eval) reading: Option<Reading>,
    pub(in crate::eval) trace: Trace,
    pub(in crate::eval) updates: Updates,
    pub(in crate::eval) fuel: Fuel,
    pub(in crate::eval) stack: Stack,
    pub(in crate::eval) bodies: RecentBodies,
    pub(in crate::eval) pool: Vec<Context>,
    pub(in crate::eval) activations: Activations,
    pub(in crate::eval) awaiting_place: Vec<AwaitingPlace>,
    /// Whether the signal under way has just left a function that a built-in called.
    pub(in crate::eval) has_left_function: bool,
    /// Keeps the context of the last unbound word alive, so that a report can suggest another.
    pub(in crate::eval) last_searched: Option<Context>,
}

impl Deref for Machine<'_> {
    type Target = EngineState;

    #[inline(always)]
    #[expect(clippy::expect_used, reason = "a machine runs only while it holds the engine")]
    fn deref(&self) -> &EngineState {
        self.engine.as_deref().expect("the running machine holds the engine")
    }
}

impl DerefMut for Machine<'_> {
    #[inline(always)]
    #[expect(clippy::expect_used, reason = "a machine runs only while it holds the engine")]
    fn deref_mut(&mut self) -> &mut EngineState {
        self.engine.as_deref_mut().expect("the running machine holds the engine")
    }
}

impl EngineState {
    fn new(library: &'static Library, root: Context, account: Account) -> Box<Self> {
        Box::new(Self {
            output: Output::default(),
            grants: Grants::default(),
            limits: account.limits(),
            interrupts: Rc::default(),
            host_stack: budget::HOST_STACK,
            library,
            account,
            tasks: Tasks::default(),
            root,
            pure_root: OnceCell::new(),
            states: States::default(),
            owners: Owners::default(),
            transactions: Transactions::default(),
            spare_allowance: None,
        })
    }

    /// The context of the built-in words, in which a host may define more.
    pub fn root(&self) -> &Context {
        &self.root
    }

    /// The context of the pure words, which a `pfn` falls back on.
    pub fn pure_root(&self) -> &Context {
        let make = || Context::new_root(self.library, Role::PureRoot, self.root.owner());
        self.pure_root.get_or_init(|| budget::paying(Some(self.account.clone()), make))
    }

    /// State that a family of words keeps, one per engine.
    pub fn state<T: Default + 'static>(&mut self) -> &mut T {
        self.states.get()
    }
}

impl Machine<'static> {
    /// The machine of a new engine. Its current context is an empty child of the library's words.
    pub fn new(library: &'static Library) -> Self {
        let (account, owner) =
            (Account::new(Limits::default(), collector::collect_within), Owner::new_engine());
        budget::paying(Some(account.clone()), || {
            let root = Context::new_root(library, Role::Root, owner);
            let context = Context::new(Some(root.clone()), owner);
            let mut machine = Self::with(
                EngineState::new(library, root.clone(), account),
                context,
                Rights::of(root),
                Rc::default(),
            );
            machine.is_keeper = true;
            machine
        })
    }

    /// A machine for a short errand in the root of an engine whose own is not at hand.
    pub(super) fn visiting(library: &'static Library, root: Context) -> Self {
        let account = root
            .charge
            .account()
            .unwrap_or_else(|| Account::new(Limits::default(), collector::collect_within));
        Self::with(
            EngineState::new(library, root.clone(), account),
            root.clone(),
            Rights::of(root),
            Rc::default(),
        )
    }
}

impl Machine<'_> {
    pub(in crate::eval) fn with(
        engine: Box<EngineState>,
        context: Context,
        rights: Rights,
        participant: Rc<Participant>,
    ) -> Self {
        Self {
            engine: Some(engine),
            is_keeper: false,
            is_console: false,
            is_strict: false,
            moves: Items::default(),
            context,
            endless_loops: 0,
            task_states: States::default(),
            is_running: false,
            captures: Vec::new(),
            rights,
            loans: Loans::default(),
            spare_proxies: SpareProxies::default(),
            turn: Turn::default(),
            participant,
            reading: None,
            trace: Trace::default(),
            updates: Updates::default(),
            fuel: Fuel::default(),
            stack: Stack::default(),
            bodies: RecentBodies::default(),
            pool: Vec::new(),
            activations: Activations::default(),
            awaiting_place: Vec::new(),
            has_left_function: false,
            last_searched: None,
        }
    }

    /// Forgets all that a run has left half done, because a panic has unwound it.
    #[cold]
    pub(super) fn start_over(&mut self, context: Context) {
        self.return_loans();
        let Some(engine) = self.engine.take() else {
            return bug!("a machine without the engine has run").or(());
        };
        let rights = Rights::of(engine.root.clone());
        let mut fresh = Machine::with(engine, context, rights, self.participant.clone());
        (fresh.is_keeper, fresh.is_console, fresh.is_strict) =
            (self.is_keeper, self.is_console, self.is_strict);
        fresh.turn = std::mem::take(&mut self.turn);
        fresh.turn.allow_pauses();
        *self = fresh;
    }

    /// Lends the engine to another task's machine.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn hand_over(&mut self, switch: impl FnOnce(Box<EngineState>) -> Box<EngineState>) {
        self.engine = self.engine.take().map(switch);
    }

    #[cfg(feature = "tasks")]
    #[expect(clippy::expect_used, reason = "a machine runs only while it holds the engine")]
    pub(in crate::eval) fn into_engine(mut self) -> Box<EngineState> {
        self.engine.take().expect("the running machine holds the engine")
    }

    /// The current context.
    #[inline(always)]
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The engine or sandbox whose code is running, which owns the contexts, refs and natives made now.
    #[inline(always)]
    pub fn owner(&self) -> Owner {
        self.rights.owner
    }

    /// State that a family of words keeps of what is running, one per task.
    pub fn task_state<T: Default + 'static>(&mut self) -> &mut T {
        self.task_states.get()
    }

    /// Runs a block as a whole script, with its deferred blocks. A failure that ends it is still a failure.
    pub fn run_script(&mut self, script: &Series, injected: Attempt) -> Outcome {
        let outcome = match script.is_empty() {
            true => injected.into_outcome(),
            false => self.run_with_attempt(script, injected).or_else(Signal::stop_return),
        };
        if self.has_activation() { self.ending_script(|m| m.end_activation(outcome)) } else { outcome }
    }

    /// Makes `context` the current one while `body` runs.
    #[inline]
    pub fn within<R>(&mut self, context: &Context, body: impl FnOnce(&mut Self) -> R) -> R {
        // Calls may be running below it.
        context.has_dependents.set(true);
        let outer = self.replace_context(context.clone());
        let result = body(self);
        self.replace_context(outer);
        result
    }

    #[inline(always)]
    pub(in crate::eval) fn replace_context(&mut self, context: Context) -> Context {
        std::mem::replace(&mut self.context, context)
    }

    /// Makes `context` the current one for the code that follows.
    pub fn move_to(&mut self, context: Context) -> Context {
        epoch::note_change();
        context.has_dependents.set(true);
        self.replace_context(context)
    }

    /// A new empty child of the current context.
    pub fn new_context(&self) -> Context {
        collector::collect_if_due();
        Context::new(Some(self.context.clone()), self.owner())
    }

    /// A new empty context in which `block` is about to run. The first from a block outside any call is likely to
    /// last. Others are likely to be many, and share a layout so that the block is not compiled for each.
    pub fn context_for(&self, block: &Series, parent: Option<Context>) -> Context {
        collector::collect_if_due();
        let layout = match block
            .code_cache::<Cache>()
            .filter(|cache| cache.has_made_context.replace(true) || self.fuel.depth > 0)
        {
            Some(cache) => cache.context_layout.borrow_mut().get_or_insert_with(|| Layout::new(true)).clone(),
            None => Layout::new(false),
        };
        Context::with_layout(layout, parent, self.owner())
    }

    /// A copy of a context below `parent`, which belongs to the running code.
    pub fn copy_context(&self, context: &Context, parent: Option<Context>) -> Outcome<Context> {
        collector::collect_if_due();
        budget::reserve(size_of_val(context.slots()))?;
        Ok(context.copy(parent, self.owner()))
    }

    /// Runs a loop that a return ends, unless it carries a failure.
    pub fn absorbing_returns(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.endless_loops += 1;
        let outcome = body(self);
        self.endless_loops -= 1;
        outcome.or_else(|signal| match signal.stop() {
            Stop::Return(Attempt { value, is_failure: false }) => Ok(value.clone()),
            _ => Err(signal),
        })
    }

    pub(in crate::eval) fn absorbs_returns(&self) -> bool {
        self.fuel.depth > 0 || self.endless_loops > 0
    }
}

impl Drop for Machine<'_> {
    fn drop(&mut self) {
        if self.is_keeper && self.engine.is_some() {
            self.abort_all_tasks();
            let _ = self.warn_of_unfinished();
            self.roll_back_all();
            (self.states, self.pool, self.bodies) = Default::default();
            collector::clear_engine(self.root.owner(), &self.account);
        }
    }
}

/// One value of each type that has been asked for.
#[derive(Default)]
struct States(Vec<Box<dyn Any>>);

impl States {
    fn get<T: Default + 'static>(&mut self) -> &mut T {
        if !self.0.iter().any(|state| state.is::<T>()) {
            self.0.push(Box::<T>::default());
        }
        #[expect(clippy::expect_used, reason = "a state of this type has just been added if there was none")]
        self.0.iter_mut().find_map(|state| state.downcast_mut()).expect("the state exists")
    }
}
