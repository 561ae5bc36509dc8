//! The call of a function written in Rye.
//!
//! A call that is not [light](super::light) has a real context, but nothing is allocated for it: unless something
//! still refers to that context when the call ends, the next call uses it again.

use std::rc::Rc;

use super::frame::Frame;
use super::light::Parent;
use crate::budget::Refusal;
use crate::bug::bug;
use crate::context::collector;
use crate::eval::compiler::version::{Injection, Mode, Version, VersionKey};
use crate::eval::{Machine, Outcome, Signal};
use crate::value::{Context, Function, Home, Role, Slot, Value, Word};

/// The contexts of finished calls that are kept for the next ones.
const MAX_POOLED: usize = 2048;

impl Machine<'_> {
    /// Calls the function in the first register, and leaves the result there. The arguments begin at `first`,
    /// after the context that its path names, if any. One more than the function takes is only injected.
    ///
    /// None, with nothing changed, if the caller is a light call and must have a context first.
    // Inlined, a recursion takes one native frame for each level. Unoptimised, that would only make it larger.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn call_function(
        &mut self,
        caller: &Frame<'_>,
        registers: &[Slot],
        first: usize,
        count: usize,
    ) -> Option<Outcome<()>> {
        if self.fuel.depth >= self.fuel.checked_depth || !self.stack.has_room() {
            return self.call_near_limit(caller, registers, first, count);
        }
        let ([result, ..], Some(window)) = (registers, registers.get(first..)) else {
            return Some(Err(bug!("a call has no registers").into()));
        };
        let Some(function) = result.take_function() else {
            return Some(Err(bug!("a call has no function").into()));
        };
        if first > 1 || !matches!(function.home, Home::Caller) {
            return self.call_elsewhere(caller, function, registers, first, count);
        }
        let above = caller.light.as_ref().map(|_| caller);
        if let Some(outcome) = self.try_lightly(
            &function,
            count,
            Parent { context: caller.context, above, call_key: caller.call_key, shadowed: caller.shadowed },
            window,
            result,
        ) {
            Some(outcome)
        } else if above.is_none() {
            Some(self.call_in_context(&function, caller.context.clone(), registers, &window[..count]))
        } else {
            result.set(Value::Function(function));
            None
        }
    }

    /// The same for a function that has a home, or that a path has led to.
    #[inline(never)]
    fn call_elsewhere(
        &mut self,
        caller: &Frame<'_>,
        function: Rc<Function>,
        registers: &[Slot],
        first: usize,
        count: usize,
    ) -> Option<Outcome<()>> {
        let named = registers[1..first].first().and_then(Slot::take_context);
        let parent = match (&function.home, &named) {
            (Home::Below(home) | Home::Inside(home), _) if self.has_cutting_loan() => {
                return Some(self.seeing_past_loans(home, |m| match function.home {
                    Home::Inside(_) => m.call_inside(&function, home, registers, first, count),
                    _ => m.call_in_context(&function, home.clone(), registers, &registers[first..][..count]),
                }));
            }
            (Home::Inside(home), _) => {
                return Some(self.call_inside(&function, home, registers, first, count));
            }
            (Home::Below(parent), _) | (Home::Caller, Some(parent)) => parent,
            (Home::Caller, None) if caller.light.is_none() => caller.context,
            (Home::Caller, None) => {
                registers[0].set(Value::Function(function));
                return None;
            }
        };
        let (window, call_key) = (&registers[first..], caller.call_key.with_access(parent.access()));
        let below =
            Parent { context: parent, above: None, call_key, shadowed: parent.summary.shadowed.get() };
        self.try_lightly(&function, count, below, window, &registers[0])
            .or_else(|| Some(self.call_in_context(&function, parent.clone(), registers, &window[..count])))
    }

    #[inline(never)]
    fn call_in_context(
        &mut self,
        function: &Function,
        parent: Context,
        registers: &[Slot],
        arguments: &[Slot],
    ) -> Outcome<()> {
        let role = if function.pure { Role::PureCall } else { Role::Ordinary };
        let context = self.context_for_call(function, &arguments[..function.arity], parent, role);
        let (call_key, injection) = (self.call_key_from(&context), function.injection(arguments.len()));
        let layout = if call_key.is_plain() { VersionKey::BY_NAME } else { function.layout.id };
        let key = VersionKey { layout, call_key, mode: Mode::Body, injection };
        let version = self.bodies.version(&function.body, key, context.summary.shadowed.get());
        if version.takes_injection || arguments.len() > function.arity {
            function.inject(&version, &registers[0], context.slots(), arguments);
        }
        if version.light.get().is_none() && arguments.len() == function.arity && !function.has_empty_body {
            version.offer_light_calls(function);
        }
        let caller = self.replace_context(context.clone());
        let outcome = self.run_body(&version, function, &context, registers);
        self.replace_context(caller);
        self.retire(context);
        outcome
    }

    /// A context below `parent` that has taken the arguments. Its summary holds.
    #[inline(always)]
    pub(super) fn context_for_call(
        &mut self,
        function: &Function,
        arguments: &[Slot],
        parent: Context,
        role: Role,
    ) -> Context {
        let mut context = self.pool.pop().unwrap_or_else(|| self.new_call_context(function));
        parent.survey();
        context.prepare(&function.layout, arguments, parent, role, self.owner());
        context.summarize_below(context.parent.borrow().as_ref());
        context
    }

    #[inline(always)]
    pub(super) fn retire(&mut self, mut context: Context) {
        if !context.recycle() {
            Self::let_escape(context);
        } else if self.pool.len() < MAX_POOLED {
            self.pool.push(context);
        }
    }

    #[inline(never)]
    fn new_call_context(&self, function: &Function) -> Context {
        Context::untracked(function.layout.clone(), self.owner())
    }

    #[inline(always)]
    fn run_body(
        &mut self,
        version: &Rc<Version>,
        function: &Function,
        context: &Context,
        registers: &[Slot],
    ) -> Outcome<()> {
        let free = self.stack.free;
        self.fuel.depth += 1;
        let mut outcome = self.execute(version, &function.body, context, registers);
        self.stack.free = free;
        if outcome.is_err() || self.has_activation() {
            outcome = self.end_call(outcome, &registers[0]);
        }
        self.fuel.depth -= 1;
        outcome
    }

    /// Takes a return, and runs what the call has deferred.
    #[cold]
    pub(super) fn end_call(&mut self, outcome: Outcome<()>, result: &Slot) -> Outcome<()> {
        let outcome = outcome.map(|()| result.take()).or_else(Signal::stop_return);
        if self.has_activation() { self.end_activation(outcome) } else { outcome }
            .map(|value| result.set(value))
    }

    /// Something still refers to the context of a finished call, so it may come to lie on a cycle.
    #[inline(never)]
    fn let_escape(context: Context) {
        // The pool may have had it from another tenant.
        context.charge.resize(context.charge.bytes());
        context.track();
        drop(context);
        collector::collect_if_due();
    }

    #[cold]
    fn call_near_limit(
        &mut self,
        caller: &Frame<'_>,
        registers: &[Slot],
        first: usize,
        count: usize,
    ) -> Option<Outcome<()>> {
        let depth = self.fuel.depth;
        let called = if self.fuel.host_depth.is_some_and(|limit| depth >= limit) {
            Err(Refusal::Depth.into())
        } else if depth >= self.max_depth() {
            Err(Signal::too_deep(format!("the call depth is over its limit of {depth}")))
        } else if self.fuel.is_pause_due {
            // Other tasks may change anything that the caller's frame knows of its chain, so the call gets a new one.
            caller.light.is_none().then(|| self.pause())?.and_then(|()| {
                let caller = Frame::new(&[], caller.context, self.call_key_from(caller.context), &[]);
                self.call_function(&caller, registers, first, count).transpose()
            })
        } else {
            self.with_more_stack(|m| m.call_function(caller, registers, first, count).transpose())
        };
        called.transpose()
    }

    #[inline(never)]
    fn call_inside(
        &mut self,
        function: &Function,
        home: &Context,
        registers: &[Slot],
        first: usize,
        count: usize,
    ) -> Outcome<()> {
        let arguments = &registers[first..][..count];
        self.within(home, |m| {
            let parameters: Vec<Word> =
                function.layout.words().iter().take(function.arity).cloned().collect();
            // An observer of a parameter must not run in the registers that hold the arguments.
            let free = std::mem::replace(&mut m.stack.free, 0);
            let mut named = parameters.iter().zip(arguments).filter(|(word, _)| !word.is_hidden());
            let bound =
                named.try_for_each(|(word, argument)| m.bind_token(word, argument.get(), false).map(drop));
            m.stack.free = free;
            bound?;
            let version = m.version_of(&function.body, Mode::Body, function.injection(count));
            function.inject(&version, &registers[0], arguments, arguments);
            registers[1..first + count].iter().for_each(|argument| argument.set(Value::Void));
            m.run_body(&version, function, home, registers)
        })
    }
}

impl Function {
    #[inline(always)]
    pub(in crate::eval) fn injection(&self, given: usize) -> Injection {
        if given == 0 && !self.has_empty_body { Injection::None } else { Injection::Value }
    }

    /// Puts what the body starts with in `register`. The arguments that have a parameter are in `bound`.
    #[inline(never)]
    fn inject(&self, version: &Version, register: &Slot, bound: &[Slot], arguments: &[Slot]) {
        let (bound, left) = (&bound[..self.arity], arguments.get(self.arity).map(Slot::take));
        if version.takes_injection {
            let injected = if self.has_empty_body {
                bound.last().map(Slot::get)
            } else {
                bound.first().map(Slot::get).or(left)
            };
            register.set(injected.unwrap_or_default());
        }
    }
}
