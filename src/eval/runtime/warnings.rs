//! Warnings: a result stands, but it is probably not the one that was meant.
//!
//! A built-in does not know where it was called. So a warning waits here, and moves the epoch: that makes the
//! code that made the call leave through its exit, which knows the place. Code that never warns pays nothing.

use std::cell::RefCell;
use std::rc::Rc;

use crate::eval::{Machine, Outcome, Stop};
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

pub struct PendingWarning {
    warning: ErrorValue,
    /// The registers that were free for the built-in. The code that it runs has fewer, and is not to blame.
    free_registers: usize,
    postponed: Option<PostponedWarning>,
}

/// A warning with the place of an earlier call. It is given at the end of the program, unless it is withdrawn.
#[derive(Clone, Default)]
pub struct PostponedWarning(Rc<RefCell<Option<ErrorValue>>>);

impl PostponedWarning {
    #[cfg_attr(not(feature = "sqlite"), allow(dead_code, reason = "only a transaction is left open"))]
    pub fn withdraw(self) {
        self.0.take();
    }
}

impl Machine {
    /// As [`Self::warn`], for what the call begins and the script may never finish.
    #[cfg_attr(not(feature = "sqlite"), allow(dead_code, reason = "only a transaction is left open"))]
    pub fn warn_at_end(&mut self, message: &str, help: &str) -> PostponedWarning {
        let (postponed, is_first) = (PostponedWarning::default(), self.warning.is_none());
        self.warn(message, help);
        if let Some(pending) = self.warning.as_mut().filter(|_| is_first) {
            pending.postponed = Some(postponed.clone());
            let all = self.state::<Vec<PostponedWarning>>();
            all.retain(|earlier| earlier.0.borrow().is_some());
            all.push(postponed.clone());
        }
        postponed
    }

    /// Gives the postponed warnings that still stand.
    pub fn warn_of_unfinished(&mut self) -> Outcome<()> {
        let all = std::mem::take(self.state::<Vec<PostponedWarning>>());
        all.iter()
            .filter_map(|postponed| postponed.0.take())
            .try_for_each(|warning| self.give_warning(warning))
    }

    /// Warns at the call of the running built-in. `help` gives the remedy. Only its first warning counts.
    #[cold]
    pub fn warn(&mut self, message: impl Into<String>, help: impl Into<String>) {
        if matches!(self.output.warnings, WarningPolicy::Ignore) || self.warning.is_some() {
            return;
        }
        let mut warning = ErrorValue::new(message.into());
        warning.trail.get_mut().help = Some(help.into());
        self.warning = Some(Box::new(PendingWarning {
            warning,
            free_registers: self.stack.free_registers(),
            postponed: None,
        }));
        epoch::note_change();
    }

    /// Gives the pending warning the place of a call, if that call raised it.
    #[inline]
    pub(in crate::eval) fn place_warning(
        &mut self,
        position: Option<&Position>,
        free_registers: usize,
    ) -> Outcome<()> {
        match &self.warning {
            Some(pending) if position.is_some() && pending.free_registers <= free_registers => {
                self.report_warning(position)
            }
            _ => Ok(()),
        }
    }

    /// Without a position, it is the warning of code that was never loaded from text.
    #[cold]
    pub(in crate::eval) fn report_warning(&mut self, position: Option<&Position>) -> Outcome<()> {
        let Some(PendingWarning { mut warning, postponed, .. }) = self.warning.take().map(|pending| *pending)
        else {
            return Ok(());
        };
        warning.trail.get_mut().position = position.cloned();
        match postponed {
            Some(postponed) => *postponed.0.borrow_mut() = Some(warning),
            None => self.give_warning(warning)?,
        }
        Ok(())
    }

    fn give_warning(&mut self, mut warning: ErrorValue) -> Outcome<()> {
        let position = warning.trail.get_mut().position.clone();
        match self.output.warnings.clone() {
            WarningPolicy::Deny => return Err(Stop::Error(Rc::new(warning)).into()),
            WarningPolicy::Report(report) if position.as_ref().is_none_or(Position::note_warning) => {
                self.flush()?;
                report(&warning);
            }
            _ => {}
        }
        Ok(())
    }
}
