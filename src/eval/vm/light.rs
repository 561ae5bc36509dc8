//! Calls that do without a context.
//!
//! Most functions only compute: nothing that they do could tell whether their words lie in a context. Such a
//! *light* call keeps its words in registers, where its arguments already are, and runs the same code as any
//! other. When that code comes to something that needs a context, or that is not compiled yet, the call gets one
//! after all, as do the light calls above it, and goes on as an ordinary call.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use super::ExitPc;
use super::frame::Frame;
use crate::bug::bug;
use crate::eval::compiler::code::Segment;
use crate::eval::compiler::version::{CallKey, LightCode, Version};
use crate::eval::{Machine, Outcome};
use crate::value::{BindingFlags, Context, Function, Role, Site, Slot, Value, epoch};

/// A lookup passes at most this many light calls. Past them it needs contexts, which can leap.
const MAX_PASSED: usize = 3;

pub struct LightCall<'a> {
    function: &'a Function,
    /// The call that is its parent, if that is a light one too.
    above: Option<&'a Frame<'a>>,
    /// The context that it has been given after all.
    context: Cell<Option<Context>>,
}

impl LightCall<'_> {
    fn has_context(&self) -> bool {
        self.context.take().map(|context| self.context.set(Some(context))).is_some()
    }
}

/// What a light call is made below.
#[derive(Clone, Copy)]
pub struct Parent<'a> {
    /// The nearest context, whose summary holds.
    pub context: &'a Context,
    /// The light call in between, if there is one.
    pub above: Option<&'a Frame<'a>>,
    pub call_key: CallKey,
    pub shadowed: u64,
}

/// What the light calls of a chain know of a word.
pub enum Binding<'a> {
    At(&'a Slot),
    Absent,
    Unknown,
}

impl<'a> Frame<'a> {
    /// This frame if it is a light call's, and the light calls above it.
    fn light_calls(&self) -> impl Iterator<Item = (&Frame<'a>, &LightCall<'a>)> {
        std::iter::successors(Some(self), |frame| frame.light.as_ref()?.above)
            .map_while(|frame| Some((frame, frame.light.as_ref()?)))
    }

    /// A light call's slot for a word, bound or not, if that is where the site last found it.
    #[inline(always)]
    pub(super) fn known_local(&self, site: &Site) -> Option<&'a Slot> {
        let call = self.light.as_ref()?;
        site.known_among(call.function.layout.id, self.locals())
    }

    #[inline]
    pub(super) fn light_binding(&self, site: &Site) -> Binding<'a> {
        let word = &site.word;
        for (passed, (frame, call)) in
            self.light_calls().take_while(|(frame, _)| frame.may_hide(word)).enumerate()
        {
            let layout = &call.function.layout;
            let slot = site.known_among(layout.id, frame.locals()).or_else(|| {
                let index = layout.find(word)?;
                site.remember(layout.id, index);
                frame.locals().get(index)
            });
            match slot.filter(|slot| slot.is_bound()) {
                Some(slot) => return Binding::At(slot),
                None if passed == MAX_PASSED => return Binding::Unknown,
                None => {}
            }
        }
        Binding::Absent
    }
}

impl Machine<'_> {
    /// Calls a function lightly, if that is known to pay. Its `count` arguments begin the `window`.
    #[inline(always)]
    pub(super) fn try_lightly(
        &mut self,
        function: &Function,
        count: usize,
        parent: Parent<'_>,
        window: &[Slot],
        result: &Slot,
    ) -> Option<Outcome<()>> {
        if count != function.arity || function.pure {
            return None;
        }
        let parent = Parent { shadowed: parent.shadowed | function.layout.shadows(), ..parent };
        let version = self.bodies.for_light_call(function, parent.call_key, parent.shadowed);
        let code = version.light_code()?;
        Some(if code.size < window.len() {
            self.call_lightly(function, &version, code, parent, window, result)
        } else {
            self.call_in_new_chunk(function, &version, code, parent, window, result)
        })
    }

    #[inline(always)]
    fn call_lightly(
        &mut self,
        function: &Function,
        version: &Rc<Version>,
        code: &LightCode,
        Parent { context, above, call_key, shadowed }: Parent<'_>,
        window: &[Slot],
        result: &Slot,
    ) -> Outcome<()> {
        let (locals, registers) = window.split_at(code.locals);
        debug_assert!(
            locals[function.arity..].iter().all(|local| local.peek(Value::is_immediate)),
            "a free register holds nothing that must be dropped"
        );
        for local in &locals[function.arity..] {
            local.vacate();
        }
        if version.takes_injection {
            registers[0].set(locals[0].get());
        }
        let next_order = Cell::new(function.arity as u32);
        // Only `go_on_in_context` gives it anything to drop, and takes that out again.
        let frame = ManuallyDrop::new(Frame {
            banks: [registers, locals, &code.entry.constants],
            context,
            call_key,
            shadowed,
            changes: epoch::changes(),
            hidden: function.layout.hides() | above.map_or(0, |above| above.hidden),
            next_order: &next_order,
            light: Some(LightCall { function, above, context: Cell::new(None) }),
        });
        let free = self.stack.free;
        self.fuel.depth += 1;
        let outcome = match self.interpret(&code.entry, &code.entry.ops, &frame) {
            Ok(()) => {
                for local in locals {
                    local.release();
                }
                Ok(())
            }
            Err(left) => self.go_on(&frame, version, code.entry.clone(), left),
        };
        self.fuel.depth -= 1;
        self.stack.free = free;
        result.take_from(&registers[0]);
        outcome
    }

    #[cold]
    #[inline(never)]
    fn call_in_new_chunk(
        &mut self,
        function: &Function,
        version: &Rc<Version>,
        code: &LightCode,
        parent: Parent<'_>,
        window: &[Slot],
        result: &Slot,
    ) -> Outcome<()> {
        let free = std::mem::take(&mut self.stack.free);
        let outcome = self.with_chunk(code.size + 1, |m, chunk| {
            chunk.iter().zip(&window[..function.arity]).for_each(|(new, old)| new.take_from(old));
            m.call_lightly(function, version, code, parent, chunk, result)
        });
        self.stack.free = free;
        outcome
    }

    /// Finishes a call that has left its first segment.
    #[cold]
    #[inline(never)]
    fn go_on(
        &mut self,
        first: &Frame<'_>,
        version: &Rc<Version>,
        mut segment: Rc<Segment>,
        mut left: ExitPc,
    ) -> Outcome<()> {
        let Some(call @ &LightCall { function, above, .. }) = first.light.as_ref() else {
            return Err(bug!("a light call is not light").into());
        };
        let outcome = loop {
            let exit = (!call.has_context())
                .then(|| self.take_light_exit(version, &function.body, first, &segment, left));
            let pc;
            (segment, pc) = match exit.flatten() {
                Some(Ok(next)) => next,
                Some(Err(signal)) => break self.end_call(Err(signal), first.register(0)),
                None => return self.go_on_in_context(first, version, &segment, left),
            };
            let frame = Frame {
                banks: [first.window(0), first.locals(), &segment.constants],
                light: Some(LightCall { function, above, context: Cell::new(None) }),
                ..*first
            };
            match self.interpret(&segment, &segment.ops[pc..], &frame) {
                Ok(()) => break Ok(()),
                Err(again) => left = again,
            }
            call.context.set(frame.light.and_then(|call| call.context.take()));
        };
        first.locals().iter().for_each(Slot::release);
        outcome
    }

    fn go_on_in_context(
        &mut self,
        frame: &Frame<'_>,
        version: &Rc<Version>,
        segment: &Rc<Segment>,
        left: ExitPc,
    ) -> Outcome<()> {
        version.note_needed_context();
        self.give_contexts(frame);
        let (Some(call), registers) = (&frame.light, frame.window(0)) else {
            return Err(bug!("a light call is not light").into());
        };
        let Some(context) = call.context.take() else {
            return Err(bug!("a light call has not been given its context").into());
        };
        let caller = self.replace_context(context.clone());
        let outcome = self.resume(version, &call.function.body, registers, segment, left);
        self.stack.free = registers.len();
        let outcome = self.end_call(outcome, &registers[0]);
        self.replace_context(caller);
        self.retire(context);
        outcome
    }

    /// Moves the words of a light call, and of those above it, into contexts.
    fn give_contexts(&mut self, frame: &Frame<'_>) {
        let calls: Vec<_> = frame.light_calls().take_while(|(_, call)| !call.has_context()).collect();
        if calls.len() > 1 {
            // Each of the others must notice when its callee returns.
            epoch::note_change();
        }
        let mut parent = frame.context.clone();
        for (frame, call) in calls.into_iter().rev() {
            let (arguments, others) = frame.locals().split_at(call.function.arity);
            let context = self.context_for_call(call.function, arguments, parent, Role::Ordinary);
            for (own, local) in context.slots()[arguments.len()..].iter().zip(others) {
                own.move_from(local);
                local.state.set(BindingFlags::VARIABLE);
            }
            context.next_order.set(frame.next_order.get());
            call.context.set(Some(context.clone()));
            parent = context;
        }
    }
}
