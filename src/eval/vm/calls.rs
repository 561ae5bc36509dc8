//! Running blocks and calling functions.

use std::rc::Rc;

use crate::budget::{self, Refusal};
use crate::context::collector;
use crate::eval::compiler::version::{Cache, Injection, Mode, Situation, Version};
use crate::eval::{Args, Attempt, Body, Machine, Outcome, Signal, dict_of_pairs, failure};
use crate::value::{Bracket, Builtin, Context, Function, Home, Role, Series, Slot, Value, Word, epoch};

pub const ENDLESS_RECURSION: &str = "is there a recursion that never ends?";
/// The contexts of finished calls that are kept for the next ones.
const MAX_POOLED: usize = 2048;

impl Machine {
    /// Runs a block in the current context, from its cursor. A failure that ends it is an `Err` too, so `?`
    /// does what nearly every word wants; [`Attempt::of`] catches one.
    #[inline]
    pub fn run(&mut self, block: &Series) -> Outcome {
        self.run_as(block, Mode::Block, Injection::None, Value::Void)
    }

    #[inline]
    pub fn run_with(&mut self, block: &Series, injected: Value) -> Outcome {
        self.run_as(block, Mode::Block, Injection::Value, injected)
    }

    /// Runs a block with a value or a live failure injected.
    pub fn run_with_attempt(&mut self, block: &Series, injected: Attempt) -> Outcome {
        let injection = if injected.is_live { Injection::Failure } else { Injection::Value };
        self.run_as(block, Mode::Block, injection, injected.value)
    }

    /// What `[ ]` and `evals` give or, with a value to inject, `evals\with`.
    pub fn evaluate_items(&mut self, block: &Series, injected: Option<Value>) -> Outcome<Series> {
        match self.run_list(block, Mode::Items, injected)? {
            Value::Block(items) => Ok(items),
            _ => Ok(Series::default()),
        }
    }

    /// Evaluates expressions until one has the given truth, and gives the last value.
    pub fn run_until(&mut self, block: &Series, injected: Option<Value>, truth: bool) -> Outcome {
        self.run_list(block, Mode::Until(truth), injected)
    }

    fn run_list(&mut self, block: &Series, mode: Mode, injected: Option<Value>) -> Outcome {
        // The expressions are no operations, so their number must reach the limits in another way.
        budget::work(1 + block.len() / 4)?;
        let injection = if injected.is_some() { Injection::Value } else { Injection::None };
        self.run_as(block, mode, injection, injected.unwrap_or_default())
    }

    fn run_as(&mut self, block: &Series, mode: Mode, injection: Injection, injected: Value) -> Outcome {
        if block.cursor() >= block.len() {
            budget::work(1)?;
            return Ok(Series::default().into());
        }
        let version = Cache::version(block, self.situation(mode, injection));
        let context = self.context().clone();
        self.with_registers(1, |m, registers| {
            if version.takes_injection {
                registers[0].set(injected)
            } else {
                injected.discard()
            }
            m.execute(&version, block, &context, registers)
        })
    }

    pub(super) fn evaluate_bracket(&mut self, block: Value, previous: Value) -> Outcome {
        let Value::Block(block) = block else { return Ok(block) };
        Ok(match block.bracket() {
            Bracket::Curly | Bracket::DotCurly => block.into(),
            Bracket::Round => self.run(&block)?,
            Bracket::DotRound => self.run_with(&block, previous)?,
            Bracket::Square => self.evaluate_items(&block, None)?.into(),
            Bracket::DotSquare => self.evaluate_items(&block, Some(previous))?.into(),
            Bracket::ListSquare => Value::List(self.evaluate_items(&block, None)?),
            Bracket::DictSquare => dict_of_pairs(&self.evaluate_items(&block, None)?)?.into(),
        })
    }

    /// Calls a function, built-in or partial. Surplus arguments are ignored; too few are a failure.
    pub fn call(&mut self, callee: &Value, arguments: impl IntoIterator<Item = Value>) -> Outcome {
        budget::work(1)?;
        let arity = callee.arity().ok_or_else(|| failure!("{} cannot be called", callee.type_name()))?;
        self.with_registers(arity + 1, |m, registers| {
            let slots = &registers[1..arity + 1];
            let given = slots.iter().zip(arguments).map(|(slot, argument)| slot.set(argument)).count();
            let outcome = match callee {
                _ if given < arity => {
                    Err(failure!("the function takes {arity} arguments, but is given {given}"))
                }
                Value::Function(function) => m
                    .call_function(function, None, registers, slots)
                    .inspect_err(|_| m.has_left_function = true),
                native => {
                    m.stack.free -= arity + 1;
                    m.call_native(native, slots, false)
                }
            };
            outcome.inspect_err(|_| slots.iter().for_each(|slot| slot.set(Value::Void)))
        })
    }

    #[inline(never)]
    pub(super) fn call_native(&mut self, callee: &Value, arguments: &[Slot], is_live: bool) -> Outcome {
        let value = match callee {
            Value::Builtin(builtin) => {
                self.call_builtin(builtin, arguments, is_live).map_err(|signal| signal.explained(builtin))?
            }
            Value::Partial(partial) => {
                let mut given = arguments.iter().map(Slot::take);
                let fill =
                    |fixed: &Value| if let Value::Void = fixed { given.next() } else { Some(fixed.clone()) };
                self.call(&partial.callee, partial.arguments.iter().map_while(fill).collect::<Vec<_>>())?
            }
            other => other.clone(),
        };
        budget::checkpoint()?;
        Ok(value)
    }

    fn call_builtin(&mut self, builtin: &Builtin, arguments: &[Slot], is_live: bool) -> Outcome {
        match builtin.body.downcast_ref() {
            Some(Body::Declared(declaration)) => {
                declaration.capabilities.iter().try_for_each(|&capability| self.require(capability))?;
                (declaration.entry)(self, arguments, is_live)
            }
            Some(Body::Host(function)) => function(self, Args::new(arguments, is_live)),
            None => Err(Signal::error(format!("`{}` has no body", builtin.name))),
        }
    }

    /// Calls the function in the first register. The context that its path names and the arguments follow.
    #[inline(always)]
    pub(super) fn call_in_place(&mut self, registers: &[Slot], count: usize, via_path: bool) -> Outcome {
        let Value::Function(function) = registers[0].take() else { return Ok(Value::Void) };
        let named =
            if via_path && let Value::Context(named) = registers[1].take() { Some(named) } else { None };
        self.call_function(&function, named, registers, &registers[1 + usize::from(via_path)..][..count])
    }

    /// The arguments lie among the registers, though not in the first. One more than the function takes is
    /// only injected.
    #[inline(never)]
    fn call_function(
        &mut self,
        function: &Function,
        named: Option<Context>,
        registers: &[Slot],
        arguments: &[Slot],
    ) -> Outcome {
        if self.meter.depth >= self.meter.max_depth || !self.stack.has_room() {
            return self.call_near_limit(function, named, registers, arguments);
        }
        let parent = match &function.home {
            Home::Caller => named.unwrap_or_else(|| self.context().clone()),
            Home::Below(home) => home.clone(),
            Home::Inside(home) => return self.call_inside(function, home, registers, arguments),
        };
        let (scope, role) = match function.pure {
            false => (parent.scope(), Role::Ordinary),
            true => (parent.scope().filtered(), Role::PureCall),
        };
        let (is_plain, injection) = (self.meter.is_plain, function.injection(arguments));
        let layout = if is_plain { Situation::BY_NAME } else { function.layout.id };
        let situation = Situation {
            layout,
            shadowings: epoch::shadowings(),
            sight: scope.sight,
            mode: Mode::Body,
            injection,
            is_plain,
        };
        let version = Cache::version(&function.body, situation);
        let arguments = function.inject(&version, registers, arguments);

        let mut context =
            self.pool.pop().unwrap_or_else(|| Context::untracked(function.layout.clone(), self.owner()));
        context.prepare(&function.layout, arguments, (parent, scope), role, self.owner());
        let caller = self.replace_context(context.clone());
        let outcome = self.run_body(&version, function, &context, registers);
        self.replace_context(caller);
        if !context.recycle() {
            Self::let_escape(context);
        } else if self.pool.len() < MAX_POOLED {
            self.pool.push(context);
        }
        outcome
    }

    #[inline(always)]
    fn run_body(
        &mut self,
        version: &Rc<Version>,
        function: &Function,
        context: &Context,
        registers: &[Slot],
    ) -> Outcome {
        let free = self.stack.free;
        self.meter.depth += 1;
        let mut outcome =
            self.execute(version, &function.body, context, registers).or_else(Signal::stop_return);
        self.stack.free = free;
        if self.has_activation() {
            outcome = self.end_activation(outcome);
        }
        self.meter.depth -= 1;
        outcome
    }

    /// Something still refers to the context of a finished call, so it may come to lie on a cycle.
    #[inline(never)]
    fn let_escape(context: Context) {
        context.track();
        drop(context);
        collector::collect_if_due();
    }

    #[cold]
    fn call_near_limit(
        &mut self,
        function: &Function,
        named: Option<Context>,
        registers: &[Slot],
        arguments: &[Slot],
    ) -> Outcome {
        let depth = self.meter.depth;
        if self.limits.depth.is_some_and(|limit| depth >= limit) {
            Err(Refusal::Depth.into())
        } else if depth >= self.meter.max_depth {
            Err(Signal::error(format!("the call depth is over its limit of {depth}"))
                .with_help(ENDLESS_RECURSION))
        } else {
            self.with_more_stack(|m| m.call_function(function, named, registers, arguments))
        }
    }

    #[inline(never)]
    fn call_inside(
        &mut self,
        function: &Function,
        home: &Context,
        registers: &[Slot],
        arguments: &[Slot],
    ) -> Outcome {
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
            let version =
                Cache::version(&function.body, m.situation(Mode::Body, function.injection(arguments)));
            function
                .inject(&version, registers, arguments)
                .iter()
                .for_each(|argument| argument.set(Value::Void));
            m.run_body(&version, function, home, registers)
        })
    }
}

impl Function {
    #[inline(always)]
    fn injection(&self, arguments: &[Slot]) -> Injection {
        if arguments.is_empty() && !self.has_empty_body { Injection::None } else { Injection::Value }
    }

    /// Puts what the body starts with in the first register, and gives the arguments that have a parameter.
    #[inline(always)]
    fn inject<'a>(&self, version: &Version, registers: &[Slot], arguments: &'a [Slot]) -> &'a [Slot] {
        let (named, surplus) = arguments.split_at(self.arity);
        if version.takes_injection {
            let injected = if self.has_empty_body { named.last() } else { arguments.first() };
            registers[0].set(injected.map(Slot::get).unwrap_or_default());
        }
        surplus.first().inspect(|left| left.set(Value::Void));
        named
    }
}
