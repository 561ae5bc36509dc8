//! The call of a function written in Rye.
//!
//! Each call has a real context, but nothing is allocated for it: unless something still refers to that
//! context when the call ends, the next call uses it again.

use std::rc::Rc;

use crate::budget::Refusal;
use crate::context::collector;
use crate::eval::compiler::version::{Cache, Injection, Mode, Situation, Version};
use crate::eval::{Machine, Outcome, Signal};
use crate::value::{Context, Function, Home, Role, Slot, Value, Word, epoch};

pub const ENDLESS_RECURSION: &str = "is there a recursion that never ends?";
/// The contexts of finished calls that are kept for the next ones.
const MAX_POOLED: usize = 2048;

impl Machine {
    /// Calls the function in the first register, and leaves the result there. The arguments begin at `first`,
    /// after the context that its path names, if any. One more than the function takes is only injected.
    #[inline(never)]
    pub(super) fn call_function(&mut self, registers: &[Slot], first: usize, count: usize) -> Outcome<()> {
        if self.meter.depth >= self.meter.max_depth || !self.stack.has_room() {
            return self.call_near_limit(registers, first, count);
        }
        let Value::Function(function) = registers[0].take() else { return Ok(()) };
        let arguments = &registers[first..][..count];
        let parent = match &function.home {
            Home::Caller if first == 1 => self.context().clone(),
            Home::Inside(home) => return self.call_inside(&function, home, registers, first, count),
            home => self.parent_of_call(home, &registers[1..first]),
        };
        let mut context = self.pool.pop().unwrap_or_else(|| self.new_call_context(&function));
        let sight = context.inherit_scope(&parent, function.pure);
        let role = if function.pure { Role::PureCall } else { Role::Ordinary };
        context.prepare(&function.layout, &arguments[..function.arity], parent, role, self.owner());

        let (is_plain, injection, shadowings) =
            (self.meter.is_plain, function.injection(count), epoch::shadowings());
        let layout = if is_plain { Situation::BY_NAME } else { function.layout.id };
        let version = self.bodies.version(
            &function.body,
            Situation { layout, shadowings, sight, mode: Mode::Body, injection, is_plain },
        );
        if version.takes_injection || count > function.arity {
            function.inject(&version, &registers[0], context.slots(), arguments);
        }

        let caller = self.replace_context(context.clone());
        let outcome = self.run_body(&version, &function, &context, registers);
        self.replace_context(caller);
        if !context.recycle() {
            Self::let_escape(context);
        } else if self.pool.len() < MAX_POOLED {
            self.pool.push(context);
        }
        outcome
    }

    #[inline(always)]
    fn parent_of_call(&self, home: &Home, named: &[Slot]) -> Context {
        match (home, named.first().map(Slot::take)) {
            (Home::Below(home), _) => home.clone(),
            (_, Some(Value::Context(named))) => named,
            _ => self.context().clone(),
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
        self.meter.depth += 1;
        let mut outcome = self.execute(version, &function.body, context, registers);
        self.stack.free = free;
        if outcome.is_err() || self.has_activation() {
            outcome = self.end_call(outcome, &registers[0]);
        }
        self.meter.depth -= 1;
        outcome
    }

    /// Takes a return, and runs what the call has deferred.
    #[cold]
    fn end_call(&mut self, outcome: Outcome<()>, result: &Slot) -> Outcome<()> {
        let outcome = outcome.map(|()| result.take()).or_else(Signal::stop_return);
        if self.has_activation() { self.end_activation(outcome) } else { outcome }
            .map(|value| result.set(value))
    }

    /// Something still refers to the context of a finished call, so it may come to lie on a cycle.
    #[inline(never)]
    fn let_escape(context: Context) {
        context.track();
        drop(context);
        collector::collect_if_due();
    }

    #[cold]
    fn call_near_limit(&mut self, registers: &[Slot], first: usize, count: usize) -> Outcome<()> {
        let depth = self.meter.depth;
        if self.limits.depth.is_some_and(|limit| depth >= limit) {
            Err(Refusal::Depth.into())
        } else if depth >= self.meter.max_depth {
            Err(Signal::error(format!("the call depth is over its limit of {depth}"))
                .with_help(ENDLESS_RECURSION))
        } else {
            self.with_more_stack(|m| m.call_function(registers, first, count))
        }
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
            let version = Cache::version(&function.body, m.situation(Mode::Body, function.injection(count)));
            function.inject(&version, &registers[0], arguments, arguments);
            registers[1..first + count].iter().for_each(|argument| argument.set(Value::Void));
            m.run_body(&version, function, home, registers)
        })
    }
}

impl Function {
    #[inline(always)]
    fn injection(&self, given: usize) -> Injection {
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
