//! The state of an engine, and the way in from the host.

use std::any::Any;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::activation::Activations;
use super::fuel::Fuel;
use super::owners::Owners;
use super::warnings::PendingWarning;
use crate::budget;
use crate::context::collector;
use crate::eval::compiler::version::{Cache, RecentBodies};
use crate::eval::vm::Stack;
use crate::eval::{Attempt, Grants, Library, Limits, Outcome, Output, Signal, Stop};
use crate::value::{Context, Items, Layout, Owner, Series, epoch};

pub struct Machine {
    pub output: Output,
    pub grants: Grants,
    pub limits: Limits,
    /// Stops the run in progress when it is set. It is cleared when the run ends.
    pub interrupt: Arc<AtomicBool>,
    /// Whether a set-word may be set again, as at the console.
    pub is_console: bool,
    /// Whether set-words make constants.
    pub is_strict: bool,
    /// The contexts that `cc` and its kin have moved away from.
    pub moves: Items,

    context: Context,
    owner: Owner,
    root: Context,
    is_running: bool,
    /// The `forever` loops that are running.
    endless_loops: usize,
    states: Vec<Box<dyn Any>>,
    pub library: Rc<Library>,
    pub(in crate::eval) pure_root: OnceCell<Context>,
    pub(in crate::eval) fuel: Fuel,
    pub(in crate::eval) stack: Stack,
    pub(in crate::eval) bodies: RecentBodies,
    pub(in crate::eval) pool: Vec<Context>,
    pub(in crate::eval) activations: Activations,
    pub(in crate::eval) owners: Owners,
    pub(in crate::eval) warning: Option<Box<PendingWarning>>,
    /// Whether the signal under way has just left a function that a built-in called.
    pub(in crate::eval) has_left_function: bool,
    /// Keeps the context of the last unbound word alive, so that a report can suggest another.
    pub(in crate::eval) last_searched: Option<Context>,
}

impl Machine {
    /// A machine whose current context is an empty child of the library's words.
    pub fn new(library: Rc<Library>) -> Self {
        let owner = Owner::new_engine();
        let root = library.new_root(owner);
        Self {
            output: Output::default(),
            grants: Grants::default(),
            limits: Limits::default(),
            interrupt: Arc::default(),
            is_console: false,
            is_strict: false,
            moves: Items::default(),
            context: Context::new(Some(root.clone()), owner),
            owner,
            owners: Owners::new(root.clone()),
            root,
            is_running: false,
            endless_loops: 0,
            states: Vec::new(),
            library,
            pure_root: OnceCell::new(),
            fuel: Fuel::default(),
            stack: Stack::default(),
            bodies: RecentBodies::default(),
            pool: Vec::new(),
            activations: Activations::default(),
            warning: None,
            has_left_function: false,
            last_searched: None,
        }
    }

    /// The current context.
    #[inline(always)]
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The context of the built-in words, in which a host may define more.
    pub fn root(&self) -> &Context {
        &self.root
    }

    /// The engine or sandbox whose code is running, which owns the contexts, refs and natives made now.
    #[inline(always)]
    pub fn owner(&self) -> Owner {
        self.owner
    }

    /// Every call from the host goes through here. It makes `context` current and its owner the running one,
    /// and puts the limits in force. A host function that calls back stays within the run that called it.
    #[inline]
    pub fn enter<R>(&mut self, context: &Context, body: impl FnOnce(&mut Self) -> Outcome<R>) -> Outcome<R> {
        // The body and its result stay here. Handing them through every layer would take longer than a short call.
        let (mut body, mut result) = (Some(body), None);
        self.enter_for_effect(context, &mut |m| {
            result = body.take().map(|body| body(m)).transpose()?;
            Ok(())
        })?;
        result.ok_or_else(|| Signal::error("the code has not run"))
    }

    fn enter_for_effect(
        &mut self,
        context: &Context,
        body: &mut dyn FnMut(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        if context.owner().engine() != self.owner.engine() {
            return Err(Signal::error("the context belongs to another engine"));
        }
        let owner = if self.owner.is_sandbox() { self.owner } else { context.owner() };
        let mut run = |m: &mut Self| {
            m.as_owner(owner, context, |m| m.with_more_stack(|m| m.with_own_activation(&mut *body)))
        };
        if std::mem::replace(&mut self.is_running, true) {
            return run(self);
        }
        self.last_searched = None;
        let outcome = self.metered(run);
        self.is_running = false;
        if self.warning.is_some() { outcome.and(self.report_warning(None)) } else { outcome }
    }

    /// Runs a console. Each line that it [enters](Self::enter) is a run of its own, even inside a script.
    pub fn as_console<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (self.is_running, self.is_console);
        (self.is_running, self.is_console) = (false, true);
        let result = body(self);
        (self.is_running, self.is_console) = outer;
        result
    }

    /// Runs `body` in `context` on behalf of an engine or a sandbox.
    #[inline]
    pub(in crate::eval) fn as_owner<R>(
        &mut self,
        owner: Owner,
        context: &Context,
        body: impl FnOnce(&mut Self) -> R,
    ) -> R {
        if owner == self.owner {
            return self.within(context, body);
        }
        let (outer, moves) = (std::mem::replace(&mut self.owner, owner), std::mem::take(&mut self.moves));
        let realm = self.owners.switch_to(owner, context);
        let running = owner.set_running();
        let result = self.within(context, body);
        running.set_running();
        self.owners.switch_back(realm);
        (self.owner, self.moves) = (outer, moves);
        result
    }

    /// Runs a block as a whole script, with its deferred blocks. A failure that ends it is still a failure.
    pub fn run_script(&mut self, script: &Series, injected: Attempt) -> Outcome {
        let outcome = match script.is_empty() {
            true => injected.into_outcome(),
            false => self.run_with_attempt(script, injected).or_else(Signal::stop_return),
        };
        if self.has_activation() { self.end_activation(outcome) } else { outcome }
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
        Context::new(Some(self.context.clone()), self.owner)
    }

    /// A new empty context in which `block` is about to run. The first from a block is likely to last. Later
    /// ones are likely to be many, and share a layout so that the block is not compiled for each.
    pub fn context_for(&self, block: &Series, parent: Option<Context>) -> Context {
        collector::collect_if_due();
        let layout = match block.code_cache::<Cache>().filter(|cache| cache.has_made_context.replace(true)) {
            Some(cache) => cache.context_layout.borrow_mut().get_or_insert_with(|| Layout::new(true)).clone(),
            None => Layout::new(false),
        };
        Context::with_layout(layout, parent, self.owner)
    }

    /// A copy of a context below `parent`, which belongs to the running code.
    pub fn copy_context(&self, context: &Context, parent: Option<Context>) -> Outcome<Context> {
        collector::collect_if_due();
        budget::reserve(size_of_val(context.slots()))?;
        Ok(context.copy(parent, self.owner))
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

    /// State that a family of words keeps, one per engine.
    pub fn state<T: Default + 'static>(&mut self) -> &mut T {
        if !self.states.iter().any(|state| state.is::<T>()) {
            self.states.push(Box::<T>::default());
        }
        #[expect(clippy::expect_used, reason = "a state of this type has just been added if there was none")]
        self.states.iter_mut().find_map(|state| state.downcast_mut()).expect("the state exists")
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        let _ = self.warn_of_unfinished();
        collector::clear_engine(self.owner.engine());
    }
}
