//! A block that a built-in runs again and again.
//!
//! Most of the cost of running a small block is in finding its code. A loop does that once, and again only if the
//! epoch has moved, just as compiled code looks again only then.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use crate::eval::compiler::version::{Injection, Mode, Version};
use crate::eval::{Machine, Outcome, params};
use crate::value::{Context, Series, Value, epoch};

/// As a parameter it takes a block. All its runs must have a value injected, or all none.
#[derive(Clone)]
pub struct Code {
    block: Series,
    prepared: RefCell<Option<Prepared>>,
}

#[derive(Clone)]
struct Prepared {
    version: Rc<Version>,
    context: Context,
    changes: u64,
}

params! {
    Code, "block" { Value::Block(block) => block.into() }
}

impl From<Series> for Code {
    fn from(block: Series) -> Self {
        Self { block, prepared: RefCell::new(None) }
    }
}

impl Deref for Code {
    type Target = Series;

    fn deref(&self) -> &Series {
        &self.block
    }
}

impl Code {
    #[inline]
    pub fn run(&self, m: &mut Machine) -> Outcome {
        self.run_as(m, Injection::None, Value::Void)
    }

    #[inline]
    pub fn run_with(&self, m: &mut Machine, injected: Value) -> Outcome {
        self.run_as(m, Injection::Value, injected)
    }

    fn run_as(&self, m: &mut Machine, injection: Injection, injected: Value) -> Outcome {
        if let Some(Prepared { version, context, changes }) = &*self.prepared.borrow()
            && *changes == epoch::changes()
            && context.is_same(m.context())
            && !m.fuel.is_pause_due
            && m.has_room_for(1)
        {
            debug_assert!(version.key.injection == injection);
            return m.run_version(version, &self.block, context, injected);
        }
        let outcome =
            if injection == Injection::None { m.run(&self.block) } else { m.run_with(&self.block, injected) };
        if self.block.cursor() < self.block.len()
            && let Ok(mut prepared) = self.prepared.try_borrow_mut()
        {
            let version = m.version_of(&self.block, Mode::Block, injection);
            *prepared = Some(Prepared { version, context: m.context().clone(), changes: epoch::changes() });
        }
        outcome
    }
}
