//! No single word gets far past the limits, whatever it is given. Memory is what the allocator has handed out.
//!
//! The promise is twice the limit on memory and 32 MB. These tests work with a few hundred kilobytes, and so allow far
//! less than 32 MB: what passes here also holds for a large limit.
//!
//! They read no clock. Their ignored twins, with larger values, check the promise on time in an optimised build:
//! `cargo test --release --lib word_limits -- --ignored`.

mod declared;
#[cfg(feature = "documents")]
mod formats;
#[cfg(feature = "documents")]
mod workbooks;

use std::time::Duration;

use super::allocations::measure;
use super::{complaint, run};
use crate::budget::clock;
use crate::eval::{Capability, Limits, Machine, Outcome};
use crate::library::new_machine;
use crate::value::{BindingFlags, Context, Value, Word};

/// What a word may take whatever its arguments: a buffer, or its code.
const SLACK: usize = 192 << 10;
/// A step is a sixteenth of an operation, and none should go through more memory than this.
const BYTES_PER_OPERATION: usize = 16 << 10;
const TIME_LIMIT: Duration = Duration::from_millis(10);
const LATEST: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
enum Watched {
    Memory,
    Time,
}

/// An engine that may use a folder of its own, and the faults that have been seen in it.
struct Bench {
    m: Machine<'static>,
    top: Context,
    watched: Watched,
    faults: Vec<String>,
    _folder: tempfile::TempDir,
}

/// The processor time of this thread, as Linux tells it, since a busy machine must not count.
fn processor_time() -> Duration {
    let figures = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    Duration::from_nanos(figures.split(' ').next().unwrap().parse().unwrap())
}

impl Bench {
    /// `size` is the word that tells scripts about how many bytes a large value has.
    fn new(watched: Watched) -> Self {
        let (mut m, folder) = (new_machine(), tempfile::tempdir().unwrap());
        (m.output.writer, m.output.error_writer) = (Box::new(std::io::sink()), Box::new(std::io::sink()));
        m.grants.capabilities = vec![Capability::Files];
        m.grants.folder = Some(folder.path().canonicalize().unwrap());
        if watched == Watched::Memory {
            // Sleeping takes no time then.
            clock::simulated::start(1);
        }
        let top = m.context().clone();
        assert!(m.enter(&top, Machine::load_modules).is_ok());
        let bench = Self { m, top, watched, faults: Vec::new(), _folder: folder };
        bench.top.define(&Word::new("size"), bench.size().into(), BindingFlags::CONSTANT);
        bench
    }

    fn size(&self) -> usize {
        if self.watched == Watched::Memory { 256 << 10 } else { 4 << 20 }
    }

    fn new_context(&self) -> Context {
        Context::new(Some(self.top.clone()), self.m.owner())
    }

    /// Runs with no limits.
    fn prepare<R>(&mut self, body: impl FnOnce(&mut Machine) -> Outcome<R>) -> R {
        let outcome = self.m.enter(&self.new_context(), body);
        let message = complaint(&outcome);
        outcome.unwrap_or_else(|_| panic!("{message:?}"))
    }

    fn evaluate(&mut self, code: &str) -> Value {
        let outcome = run(&mut self.m, &self.top, code);
        let message = complaint(&outcome);
        outcome.unwrap_or_else(|_| panic!("{code}: {message:?}"))
    }

    /// Runs `call` as under a limit on memory of `given + room`, of which its arguments have taken `given`. Gives the
    /// message of what went wrong in it, if anything did.
    fn attempt(
        &mut self,
        (given, room, operations): (usize, usize, u64),
        call: impl FnOnce(&mut Machine, &Context) -> Outcome,
        name: impl FnOnce() -> String,
    ) -> Option<String> {
        let (context, is_timed) = (self.new_context(), self.watched == Watched::Time);
        let room = if is_timed { 64 << 20 } else { room };
        self.m.limits = Limits {
            memory: Some(self.top.charge.account().unwrap().used() + room),
            operations: Some(operations).filter(|_| !is_timed),
            time: Some(if is_timed { TIME_LIMIT } else { Duration::from_secs(3600) }),
            depth: Some(50),
        };
        let began = is_timed.then(processor_time);
        let (outcome, bytes) = measure(|| call(&mut self.m, &context));
        let time = began.map_or(Duration::ZERO, |began| processor_time() - began);
        self.m.limits = Limits::default();
        let allowed = given + 2 * room + SLACK;
        let fault = if bytes.peak > allowed {
            format!(
                "held {} KB, with {} KB given and {} KB of room",
                bytes.peak >> 10,
                given >> 10,
                room >> 10
            )
        } else if !is_timed && bytes.total > 8 * allowed + operations as usize * BYTES_PER_OPERATION {
            format!("went through {} MB in {operations} operations", bytes.total >> 20)
        } else if time > TIME_LIMIT + LATEST {
            format!("took {time:?}")
        } else {
            return complaint(&outcome);
        };
        // The next call may never end.
        self.faults.push(format!("{}: {fault}", name()));
        eprintln!("{}", self.faults[self.faults.len() - 1]);
        complaint(&outcome)
    }

    fn finish(self) {
        assert!(self.faults.is_empty(), "{} calls went too far past the limits", self.faults.len());
    }
}
