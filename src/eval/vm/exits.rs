//! What happens between segments: compiling on, changing to another version, and tracing errors.

use std::cell::Cell;
use std::rc::Rc;

use super::frame::Frame;
use super::{Cause, ExitPc};
use crate::bug::bug;
use crate::eval::compiler::code::{Exit, Op, Place, Segment};
use crate::eval::compiler::compile;
use crate::eval::compiler::state::{ParseState, Step};
use crate::eval::compiler::version::{Cache, CallKey, Injection, Mode, Style, Version, VersionKey};
use crate::eval::{Machine, Outcome, Signal, Stop};
use crate::value::{Context, Series, Slot, Value, epoch};

/// A guard that has missed this often was a bad guess. The block is compiled afresh, with what is known now.
const MISSES_BEFORE_RECOMPILING: u32 = 64;
/// A version with this many segments is replaced too, so that code which never settles takes bounded memory.
const MAX_SEGMENTS: usize = 512;
/// So is one with this many instructions, so that a long script does not keep the code that it has left behind.
const MAX_INSTRUCTIONS: usize = 50_000;

/// One run of a block.
struct Run<'a> {
    version: Rc<Version>,
    block: &'a Series,
    registers: &'a [Slot],
    /// Whether the version is known to fit, as in a light call, which has no context to compare it with.
    is_checked: bool,
}

impl<'a> Run<'a> {
    fn new(version: Rc<Version>, block: &'a Series, registers: &'a [Slot]) -> Self {
        Self { version, block, registers, is_checked: false }
    }

    fn segment(&self, place: Place) -> (Rc<Segment>, usize) {
        (self.version.segments.borrow()[place.segment as usize].clone(), place.pc as usize)
    }

    fn is_overgrown(&self) -> bool {
        let segments = self.version.segments.borrow();
        segments.len() >= MAX_SEGMENTS
            || segments.iter().map(|it| it.ops.len()).sum::<usize>() >= MAX_INSTRUCTIONS
    }

    fn clear_registers(&self, range: std::ops::Range<usize>) {
        self.registers.get(range).unwrap_or_default().iter().for_each(|register| register.set(Value::Void));
    }
}

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn version_key(&self, mode: Mode, injection: Injection) -> VersionKey {
        let context = self.context();
        // A root grows whenever a built-in is first named, which would leave code with a stale view of its slots.
        let has_slots = self.owner().may_change(context.owner())
            && self.fuel.style != Style::Plain
            && !context.role.get().is_root();
        let layout = if has_slots { context.layout_id() } else { VersionKey::BY_NAME };
        VersionKey { layout, call_key: self.call_key_from(context), mode, injection }
    }

    /// The version of a block for the current context, whose summary then holds.
    #[inline(always)]
    pub(super) fn version_of(&self, block: &Series, mode: Mode, injection: Injection) -> Rc<Version> {
        Cache::version(block, self.version_key(mode, injection), self.context().summary.shadowed.get())
    }

    #[inline(always)]
    pub(super) fn call_key_from(&self, context: &Context) -> CallKey {
        CallKey::new(epoch::shadowings(), context.access(), self.fuel.style)
    }

    /// Runs a version in the current context, which is `context`, and leaves the result in the first register.
    #[inline(always)]
    pub(super) fn execute(
        &mut self,
        version: &Rc<Version>,
        block: &Series,
        context: &Context,
        registers: &[Slot],
    ) -> Outcome<()> {
        let fits = |entry: &&Rc<Segment>| {
            entry.registers <= registers.len() && entry.locals <= context.slots().len()
        };
        match version.entry.get().filter(fits) {
            Some(entry) => self
                .interpret(
                    entry,
                    &entry.ops,
                    &Frame::new(registers, context, version.key.call_key, &entry.constants),
                )
                .or_else(|leave| self.resume(version, block, registers, entry, leave)),
            None => self.start(version, block, registers),
        }
    }

    #[inline(never)]
    fn start(&mut self, version: &Rc<Version>, block: &Series, registers: &[Slot]) -> Outcome<()> {
        let mut run = Run::new(version.clone(), block, registers);
        let entry = version.entry.get().cloned().unwrap_or_else(|| {
            let place = self.reach(&mut run, &version.start, false);
            run.version.entry.get_or_init(|| run.segment(place).0).clone()
        });
        self.drive(run, entry, 0)
    }

    #[inline(never)]
    pub(super) fn resume(
        &mut self,
        version: &Rc<Version>,
        block: &Series,
        registers: &[Slot],
        left: &Rc<Segment>,
        leave: ExitPc,
    ) -> Outcome<()> {
        let mut run = Run::new(version.clone(), block, registers);
        let (segment, pc) = self.take_exit(&mut run, left, leave)?;
        self.drive(run, segment, pc)
    }

    fn drive(&mut self, mut run: Run<'_>, mut segment: Rc<Segment>, mut pc: usize) -> Outcome<()> {
        while segment.registers <= run.registers.len() {
            let context = self.context().clone();
            if segment.locals > context.slots().len() {
                context.make_room();
            }
            context.survey();
            let call_key = run.version.key.call_key;
            let ended = self.interpret(
                &segment,
                &segment.ops[pc..],
                &Frame::new(run.registers, &context, call_key, &segment.constants),
            );
            match ended {
                Ok(()) => return Ok(()),
                Err(leave) => (segment, pc) = self.take_exit(&mut run, &segment, leave)?,
            }
        }
        self.stack.free = 0;
        self.with_chunk(segment.registers.max(run.registers.len()), |m, registers| {
            run.registers.iter().zip(registers).for_each(|(old, new)| new.set(old.take()));
            m.drive(Run::new(run.version, run.block, registers), segment, pc).map(|()| registers[0].take())
        })
        .map(|value| run.registers[0].set(value))
    }

    /// Takes an exit of a light call, if that ends it or leads to compiled code for which the frame has room.
    pub(super) fn take_light_exit(
        &mut self,
        version: &Rc<Version>,
        block: &Series,
        frame: &Frame<'_>,
        left: &Rc<Segment>,
        leave: ExitPc,
    ) -> Option<Outcome<(Rc<Segment>, usize)>> {
        let exit = left.exits[leave.0 as usize].as_ref()?;
        let mut run = Run { is_checked: true, ..Run::new(version.clone(), block, frame.window(0)) };
        let can_go_on = || {
            epoch::changes() == frame.changes
                && !self.fuel.is_pause_due
                && version.suits(frame.shadowed)
                && exit.place.get().is_some_and(|place| {
                    let next = &version.segments.borrow()[place.segment as usize];
                    next.registers <= run.registers.len() && next.locals <= frame.locals().len()
                })
        };
        let is_light = match &self.stack.cause {
            Cause::NeedsContext | Cause::Changed | Cause::Overloaded | Cause::Pause(_) => false,
            Cause::Miss => exit.times_taken.get() >= MISSES_BEFORE_RECOMPILING && can_go_on(),
            Cause::Call(signal) => match signal.stop() {
                Stop::Failure(_) | Stop::Mismatch { .. } => can_go_on(),
                Stop::Return(returned) => returned.is_failure || exit.state.after_endless_loop().is_none(),
                _ => true,
            },
            Cause::Final(_) => true,
        };
        is_light.then(|| self.take_exit(&mut run, left, leave))
    }

    /// Finds where to go on, or ends the run.
    #[inline(never)]
    fn take_exit(
        &mut self,
        run: &mut Run<'_>,
        left: &Rc<Segment>,
        leave: ExitPc,
    ) -> Outcome<(Rc<Segment>, usize)> {
        let pc = leave.0 as usize;
        let cause = std::mem::take(&mut self.stack.cause);
        if let Cause::NeedsContext = cause {
            return Ok((left.clone(), pc));
        }
        let Some(exit) = &left.exits[pc] else {
            return Err(bug!("an instruction without an exit has left").into());
        };
        let free_registers = run.registers.len().saturating_sub(left.registers);
        let mut cause =
            self.offer_place(exit.position.as_ref(), free_registers).map_or_else(Cause::Final, |()| cause);
        if self.fuel.is_pause_due
            && (matches!(cause, Cause::Pause(_)) || exit.is_join && exit.state.is_between_statements())
        {
            let updates = exit.state.updates(run.block);
            cause = self.updating(&updates, run.registers, Self::pause).map_or_else(Cause::Final, |()| cause);
        }
        let place = match cause {
            Cause::Pause(head) => {
                let (pc, state) = &left.loop_heads[head];
                if self.fits(&run.version) {
                    return Ok((left.clone(), *pc as usize));
                }
                let place = self.reach(run, state, true);
                self.untick(place.ticks - state.ticks);
                return Ok(run.segment(place));
            }
            Cause::Overloaded => {
                Ok(Some(self.follow(run, &exit.place_after_return, false, || exit.state.clone())))
            }
            Cause::Changed if self.fits(&run.version) => Ok(None),
            Cause::Changed => Ok(Some(self.reach(run, &exit.state, false))),
            Cause::Miss | Cause::NeedsContext => Ok(Some(self.after_miss(run, exit))),
            Cause::Call(signal) => {
                let signal = self.traced(signal, exit, matches!(left.ops[pc], Op::CallFunction { .. }));
                self.after_signal(run, exit, left.registers, signal).map(Some)
            }
            Cause::Final(signal) => Err(self.traced(signal, exit, false)),
        };
        let uncounted = place.as_ref().map_or(0, |place| place.map_or(exit.state.ticks, |place| place.ticks));
        let polled = self.tick(exit.state.ticks - uncounted).and_then(|()| self.checkpoint());
        let next = place.and_then(|place| {
            polled.map_err(|signal| self.traced(signal, exit, false))?;
            Ok(place.map_or_else(|| (left.clone(), pc + 1), |place| run.segment(place)))
        });
        next.inspect_err(|_| run.clear_registers(0..left.registers))
    }

    fn after_miss(&mut self, run: &mut Run<'_>, exit: &Exit) -> Place {
        exit.times_taken.update(|times| times.saturating_add(1));
        if exit.times_taken.get() == MISSES_BEFORE_RECOMPILING && !run.version.is_last_try() {
            self.start_afresh(run);
            return self.reach(run, &exit.state, false);
        }
        self.follow(run, &exit.place, exit.is_join, || exit.state.clone())
    }

    /// Lets the code after a call deal with a failure, or with a return that no function is there to take.
    fn after_signal(
        &mut self,
        run: &mut Run<'_>,
        exit: &Exit,
        used: usize,
        signal: Signal,
    ) -> Outcome<Place> {
        let land = |state: &ParseState, value| {
            let result = state.top.saturating_sub(1) as usize;
            run.clear_registers(result..used);
            run.registers[result].set(value);
        };
        match signal.stop() {
            Stop::Failure(error) => {
                land(&exit.state, Value::Error(error.clone()));
                let after_dot = matches!(exit.state.step, Step::Links { after_dot: true, .. });
                Ok(self.follow(run, &exit.place, exit.is_join, || {
                    exit.state.with_step(Step::Links { is_failure: true, after_dot })
                }))
            }
            Stop::Return(returned)
                if let Some(after) = exit.state.after_endless_loop().filter(|_| !returned.is_failure) =>
            {
                land(&after, returned.value.clone());
                Ok(self.follow(run, &exit.place_after_return, false, || after))
            }
            Stop::Return(returned) if !self.absorbs_returns() => {
                land(&exit.state, returned.value.clone());
                Ok(self.reach(
                    run,
                    &exit.state.with_step(Step::Returned { is_failure: returned.is_failure }),
                    true,
                ))
            }
            _ => Err(signal),
        }
    }

    /// The code behind an exit, which the exit remembers for as long as the version fits.
    fn follow(
        &mut self,
        run: &mut Run<'_>,
        known: &Cell<Option<Place>>,
        is_join: bool,
        state: impl FnOnce() -> ParseState,
    ) -> Place {
        if let Some(place) = known.get().filter(|_| run.is_checked || self.fits(&run.version)) {
            return place;
        }
        let version = run.version.clone();
        let place = self.reach(run, &state(), is_join);
        if Rc::ptr_eq(&version, &run.version) {
            known.set(Some(place));
        }
        place
    }

    /// Finds or compiles the code for a state, in a version that fits the present situation.
    fn reach(&mut self, run: &mut Run<'_>, state: &ParseState, is_join: bool) -> Place {
        loop {
            let VersionKey { mode, injection, .. } = run.version.key;
            if !self.fits(&run.version) {
                run.version = self.version_of(run.block, mode, injection);
            }
            if let Some((place, _)) = run.version.joins.borrow().get(&state.join_key()).filter(|_| is_join) {
                return *place;
            }
            if run.is_overgrown() {
                self.start_afresh(run);
            }
            let place = compile(self, run.block, &run.version, state.clone(), run.registers);
            // Compiling a set-word can shadow a built-in that the same code has taken for granted.
            if self.fits(&run.version) {
                return place;
            }
            self.start_afresh(run);
        }
    }

    fn start_afresh(&mut self, run: &mut Run<'_>) {
        self.bodies.forget(&run.version);
        // A loop that has prepared the old version must look again.
        epoch::note_change();
        run.version = Cache::replace(run.block, &run.version);
    }

    fn fits(&self, version: &Version) -> bool {
        let made_for = version.key;
        let now = self.version_key(made_for.mode, made_for.injection);
        (now == made_for || VersionKey { layout: VersionKey::BY_NAME, ..now } == made_for)
            && version.suits(self.context().summary.shadowed.get())
    }

    /// Notes on an error where it arose, or which call it is leaving.
    fn traced(&mut self, signal: Signal, exit: &Exit, is_call: bool) -> Signal {
        let signal = match &exit.builtin {
            Some(builtin) => signal.explained(builtin),
            None => signal,
        };
        let is_call = std::mem::take(&mut self.has_left_function) || is_call;
        if let (Some(error), Some(position)) = (signal.error_value(), &exit.position) {
            let mut trail = error.trail.borrow_mut();
            if trail.position.is_none() {
                trail.position = Some(position.clone());
            } else if is_call || trail.comes_from_outside(&position.source) {
                trail.add_call(position.clone());
            } else if matches!(signal.stop(), Stop::Escalated(_)) && trail.escalated_at.is_none() {
                trail.escalated_at = Some(position.clone());
            }
        }
        signal
    }
}
