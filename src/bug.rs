//! What to do in a state that cannot arise.
//!
//! Passing over such a state in silence would hide it from the tests and the fuzzers, and a panic would let a script
//! crash its host. So [`bug!`] panics where debug assertions are on, and otherwise gives a [`Bug`]. Code that can fail
//! returns that as an error. Code that cannot goes on in the safest way that it has.

use std::fmt;

/// A broken invariant, with the place in Secale's source that has noticed it.
#[derive(Clone, Copy, Debug)]
pub struct Bug {
    what: &'static str,
    place: &'static std::panic::Location<'static>,
}

impl Bug {
    // Inlined, it costs a release build nothing where the result goes unused.
    #[inline(always)]
    #[track_caller]
    pub fn found(what: &'static str) -> Self {
        let bug = Self { what, place: std::panic::Location::caller() };
        debug_assert!(false, "{bug}");
        bug
    }

    /// Goes on with the safest value that there is.
    #[inline(always)]
    pub fn or<T>(self, fallback: T) -> T {
        fallback
    }
}

impl fmt::Display for Bug {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a bug in Secale, at {}:{}: {}", self.place.file(), self.place.line(), self.what)
    }
}

/// Reports a state that cannot arise: `let Some(frame) = frames.pop() else { return Err(bug!("no frame").into()) }`.
macro_rules! bug {
    ($what:literal) => {
        $crate::bug::Bug::found($what)
    };
}
pub(crate) use bug;

#[cfg(all(test, debug_assertions))]
#[test]
#[should_panic(expected = "the queue is empty")]
fn a_bug_is_loud_in_tests() {
    bug!("the queue is empty");
}
