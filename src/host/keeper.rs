//! The machine of an engine, which its async calls share with it.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use super::Error;
use crate::eval::Machine;
#[cfg(feature = "tasks")]
use crate::eval::tasks::Run;

pub(crate) struct Keeper {
    machine: RefCell<Machine<'static>>,
    /// Async calls that were dropped while the machine was busy, and have yet to be cancelled.
    #[cfg(feature = "tasks")]
    pub abandoned: RefCell<Vec<Rc<Run>>>,
}

impl Keeper {
    pub fn new(machine: Machine<'static>) -> Rc<Self> {
        Rc::new(Self {
            machine: RefCell::new(machine),
            #[cfg(feature = "tasks")]
            abandoned: RefCell::default(),
        })
    }

    /// The machine, unless this is asked from inside one of its own host functions.
    #[inline]
    pub fn lend(&self) -> Result<RefMut<'_, Machine<'static>>, Error> {
        let machine = self.machine.try_borrow_mut();
        let machine = machine.map_err(|_| {
            Error::runtime("the engine is busy: a host function calls back through its `Caller`")
        })?;
        #[cfg(feature = "tasks")]
        let machine = super::task::cancel_abandoned(self, machine);
        Ok(machine)
    }
}
