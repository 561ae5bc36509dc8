//! Mutexes and waitgroups.

use std::cell::Cell;
use std::rc::Rc;

use crate::budget::{self, Footprint, Lock};
use crate::eval::tasks::{Delivery, Holder, Wait, WaitQueue};
use crate::eval::{Handle, Machine, Named, Outcome, failure, handles, words};
use crate::value::Native;

const MUTEX: &[&str] = &[Mutex::KIND];
const WAITGROUP: &[&str] = &[Waitgroup::KIND];

struct Mutex(Rc<MutexState>);

#[derive(Default)]
struct MutexState {
    is_locked: Cell<bool>,
    /// Shared with the waits, so that a cycle through a transaction can be found.
    holder: Holder,
    last_call: Cell<u64>,
    waiters: WaitQueue<()>,
    _footprint: Footprint<(Self, [Holder; 4])>,
}

impl Lock for MutexState {
    fn last_call(&self) -> u64 {
        self.last_call.get()
    }

    fn unlock(&self) {
        match self.waiters.pop() {
            Some((waiter, ())) => {
                self.last_call.set(0);
                self.holder.replace(waiter.holder());
                waiter.wake(Delivery::default());
            }
            None => self.is_locked.set(false),
        }
    }
}

#[derive(Default)]
struct Waitgroup {
    /// Shared with the waits, so that the report of a deadlock can give it.
    count: Rc<Cell<i64>>,
    waiters: WaitQueue<()>,
}

handles! { Mutex: "Rye-mutex", Waitgroup: "Rye-waitgroup" }

words!(
    const FAMILY: Family = Family::new("Mutexes and waitgroups", Module::Goroutines);

    /// Makes an unlocked mutex.
    #[word("mutex")]
    #[example("kind? mutex", "Rye-mutex")]
    fn mutex(m: &mut Machine) -> Native {
        Native::new(Mutex(Rc::default()), m.owner())
    }

    /// Waits until a mutex is unlocked, locks it, and gives it. Waiters get it in the order in which they came.
    #[word("Lock", method_of(MUTEX))]
    #[example("mutex |Lock |Unlock |kind?", "Rye-mutex")]
    fn lock(m: &mut Machine, mutex: Handle<Mutex>) -> Outcome {
        let Mutex(inner) = mutex.get(m)?;
        while inner.is_locked.replace(true) {
            match m.wait(Wait::Mutex(inner.holder.clone()), |waiter| inner.waiters.push(waiter, ())) {
                Ok(Some(_)) => break,
                Ok(None) => {}
                // It has been handed the mutex, and its call has been ended before it could go on.
                Err(signal) if inner.last_call() == 0 && inner.holder.borrow().ptr_eq(&m.holder()) => {
                    inner.unlock();
                    return Err(signal);
                }
                Err(signal) => return Err(signal),
            }
        }
        inner.holder.replace(m.holder());
        inner.last_call.set(budget::note_lock(inner));
        Ok(mutex.into())
    }

    /// Unlocks a mutex, or hands it to the first waiter, and gives it. Any task may.
    #[word("Unlock", method_of(MUTEX))]
    #[example("mutex |Unlock |message?", r#""unlock of unlocked mutex""#)]
    fn unlock(m: &mut Machine, mutex: Handle<Mutex>) -> Outcome {
        let Mutex(inner) = mutex.get(m)?;
        if !inner.is_locked.get() {
            return Err(failure!("unlock of unlocked mutex"));
        }
        inner.unlock();
        Ok(mutex.into())
    }

    /// Makes a waitgroup, whose count is 0.
    #[word("waitgroup")]
    #[example("kind? waitgroup", "Rye-waitgroup")]
    fn waitgroup(m: &mut Machine) -> Native {
        Native::new(Waitgroup::default(), m.owner())
    }

    /// Adds to a waitgroup's count, and gives the waitgroup. At 0 every waiter is released.
    #[word("Add", method_of(WAITGROUP))]
    #[example("waitgroup |Add -1 |is-error", "true")]
    fn add(m: &mut Machine, group: Handle<Waitgroup>, count: i64) -> Outcome {
        let inner = group.get(m)?;
        match inner.count.get().checked_add(count) {
            None => return Err(failure!("integer overflow in the count of a waitgroup")),
            Some(..0) => return Err(failure!("the count of a waitgroup cannot go below 0")),
            Some(total) => inner.count.set(total),
        }
        if inner.count.get() == 0 {
            inner.waiters.release(|()| 0);
        }
        Ok(group.into())
    }

    /// Takes one from a waitgroup's count.
    #[word("Done", method_of(WAITGROUP))]
    #[example("waitgroup |Add 1 |Done |Wait |kind?", "Rye-waitgroup")]
    fn done(m: &mut Machine, group: Handle<Waitgroup>) -> Outcome {
        add(m, group, -1)
    }

    /// Waits until a waitgroup's count is 0, and gives the waitgroup.
    #[word("Wait", method_of(WAITGROUP))]
    #[example("n: 0  all: waitgroup |Add 1  go does { inc! 'n  Done all }  Wait all  n", "1")]
    fn wait(m: &mut Machine, group: Handle<Waitgroup>) -> Outcome {
        let own @ Waitgroup { count, waiters } = group.get(m)?;
        while count.get() > 0
            && m.wait(Wait::Waitgroup(std::ptr::from_ref(own).addr(), count.clone()), |waiter| {
                waiters.push(waiter, ())
            })?
            .is_none()
        {}
        Ok(group.into())
    }
);
