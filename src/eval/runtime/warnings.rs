//! Warnings: a result stands, but it is probably not the one that was meant.
//!
//! A built-in does not know where it was called. So a warning waits here, and moves the epoch: that makes the
//! code that made the call leave through its exit, which knows the place. Code that never warns pays nothing. A new
//! task learns where it was started in the same way.

#[cfg(feature = "tasks")]
use std::cell::OnceCell;
use std::cell::RefCell;
use std::mem::discriminant;
use std::rc::Rc;

use crate::eval::{Machine, Outcome, Report, Reporter, Stop};
use crate::value::{ErrorValue, Position, epoch};

/// What becomes of a warning.
#[derive(Clone, Default)]
pub enum WarningPolicy {
    #[default]
    Ignore,
    /// It is handed over, once for each place in the source.
    Report(Rc<dyn Fn(&ErrorValue)>),
    /// It is an error.
    Deny,
}

pub struct AwaitingPlace {
    subject: Subject,
    /// The registers that were free for the built-in. The code that it runs has fewer, and is not to blame.
    free_registers: usize,
}

enum Subject {
    /// With the reporter of the tenant that it is for, if that has one.
    Warning(Rc<ErrorValue>, Option<Rc<Reporter>>),
    #[cfg_attr(
        not(any(feature = "postgres", feature = "sqlite")),
        allow(dead_code, reason = "only a transaction is left open")
    )]
    Postponed(Rc<ErrorValue>),
    #[cfg(feature = "tasks")]
    Task(Rc<OnceCell<Position>>),
}

/// A warning with the place of an earlier call.
#[derive(Clone, Default)]
pub struct PostponedWarning(Rc<RefCell<Option<Rc<ErrorValue>>>>);

impl PostponedWarning {
    pub fn withdraw(self) {
        self.0.take();
    }
}

fn warning(message: String, help: String) -> Rc<ErrorValue> {
    let mut warning = ErrorValue::new(message);
    warning.trail.get_mut().help = Some(help);
    Rc::new(warning)
}

impl Machine<'_> {
    /// Prepares a warning about what the running built-in begins and the script may never finish.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn postpone_warning(&mut self, message: &str, help: &str) -> PostponedWarning {
        let warning = warning(message.into(), help.into());
        self.await_place(Subject::Postponed(warning.clone()));
        PostponedWarning(Rc::new(RefCell::new(Some(warning))))
    }

    /// Has a warning given at the end of the program, unless it is withdrawn.
    #[cfg(any(feature = "postgres", feature = "sqlite"))]
    pub fn warn_at_end(&mut self, postponed: &PostponedWarning) {
        let all = self.state::<Vec<PostponedWarning>>();
        all.retain(|earlier| earlier.0.borrow().is_some());
        all.push(postponed.clone());
    }

    /// Withdraws a postponed warning, and gives another one at its place now.
    pub(in crate::eval) fn warn_instead_of(
        &mut self,
        postponed: PostponedWarning,
        message: String,
        help: &str,
    ) -> Outcome<()> {
        let warning = warning(message, help.into());
        warning.trail.borrow_mut().position =
            postponed.0.take().and_then(|old| old.trail.borrow().position.clone());
        self.report_warning(warning)
    }

    /// Gives the postponed warnings that still stand.
    pub fn warn_of_unfinished(&mut self) -> Outcome<()> {
        let all = std::mem::take(self.state::<Vec<PostponedWarning>>());
        all.iter()
            .filter_map(|postponed| postponed.0.take())
            .try_for_each(|warning| self.report_warning(warning))
    }

    /// Warns at the call of the running built-in. `help` gives the remedy. Only its first warning counts.
    #[cold]
    pub fn warn(&mut self, message: impl Into<String>, help: impl Into<String>) {
        let reporter = self.own_reporter();
        if reporter.is_some() || !matches!(self.output.warnings, WarningPolicy::Ignore) {
            self.await_place(Subject::Warning(warning(message.into(), help.into()), reporter));
        }
    }

    /// Has the place of the running built-in's call filled in, once that has ended.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn ask_for_place(&mut self, place: Rc<OnceCell<Position>>) {
        self.await_place(Subject::Task(place));
    }

    fn await_place(&mut self, subject: Subject) {
        let free_registers = self.stack.free_registers();
        let is_repeated = |earlier: &AwaitingPlace| {
            earlier.free_registers == free_registers
                && discriminant(&earlier.subject) == discriminant(&subject)
        };
        if !self.awaiting_place.last().is_some_and(is_repeated) {
            self.awaiting_place.push(AwaitingPlace { subject, free_registers });
        }
        epoch::note_change();
    }

    /// Offers the place of a call to what is waiting for one.
    #[inline]
    pub(in crate::eval) fn offer_place(
        &mut self,
        position: Option<&Position>,
        free_registers: usize,
    ) -> Outcome<()> {
        if self.awaiting_place.is_empty() {
            return Ok(());
        }
        match position {
            // The standard library is not to blame either, but the script that has called it.
            Some(position) if !self.library.has_source(&position.source) => {
                self.give_place(Some(position), free_registers)
            }
            _ => Ok(()),
        }
    }

    /// Sees to all that still waits at the end of a task, since its code was never loaded from text.
    #[inline]
    pub(in crate::eval) fn give_no_place(&mut self) -> Outcome<()> {
        if self.awaiting_place.is_empty() { Ok(()) } else { self.give_place(None, usize::MAX) }
    }

    #[cold]
    fn give_place(&mut self, position: Option<&Position>, free_registers: usize) -> Outcome<()> {
        let ended: Vec<_> =
            self.awaiting_place.extract_if(.., |waiting| waiting.free_registers <= free_registers).collect();
        let mut outcome = Ok(());
        for waiting in ended {
            match waiting.subject {
                Subject::Warning(warning, Some(reporter)) => {
                    warning.trail.borrow_mut().position = position.cloned();
                    if position.is_none_or(|position| reporter.note_warning(position)) {
                        self.hand_over_report(&reporter, Report::Warning(&warning));
                    }
                }
                Subject::Warning(warning, None) => {
                    warning.trail.borrow_mut().position = position.cloned();
                    outcome = outcome.and_then(|()| self.report_warning(warning));
                }
                Subject::Postponed(warning) => warning.trail.borrow_mut().position = position.cloned(),
                #[cfg(feature = "tasks")]
                Subject::Task(place) => {
                    if let Some(position) = position {
                        place.get_or_init(|| position.clone());
                    }
                }
            }
        }
        outcome
    }

    fn report_warning(&mut self, warning: Rc<ErrorValue>) -> Outcome<()> {
        let position = warning.trail.borrow().position.clone();
        match self.output.warnings.clone() {
            WarningPolicy::Deny => return Err(Stop::Error(warning).into()),
            WarningPolicy::Report(report) if position.as_ref().is_none_or(Position::note_warning) => {
                self.flush()?;
                crate::budget::with_host_stack(self.host_stack, || report(&warning))?;
            }
            _ => {}
        }
        Ok(())
    }
}
