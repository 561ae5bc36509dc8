//! Neither the fast paths nor the collector may change what a program prints.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use proptest::prelude::*;
use proptest::test_runner::{Config, TestCaseResult, TestRunner};

use super::deadline::watchdog;
use super::programs::programs;
use super::{complaint, run, seeded};
use crate::context::{collector, uncached};
use crate::eval::{Machine, Stop};
use crate::library::new_machine;

#[derive(Clone, Default)]
struct Transcript(Rc<RefCell<Vec<u8>>>);

impl Write for Transcript {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// All that a program prints and how it ends. None if it runs away, since the modes stop it at different points.
///
/// Some modes are switched on for a whole thread, so each run has a new one.
fn transcript(program: &str, prepare: fn(&mut Machine)) -> Option<String> {
    let _watchdog = watchdog();
    let on_this_thread = || {
        let (mut m, transcript) = (new_machine(), Transcript::default());
        m.output.writer = Box::new(transcript.clone());
        m.output.error_writer = Box::new(transcript.clone());
        (m.limits.operations, m.limits.memory) = (Some(20_000), Some(16 << 20));
        prepare(&mut m);
        let context = m.context().clone();
        let outcome = run(&mut m, &context, program);
        let is_halted = outcome.as_ref().is_err_and(|signal| matches!(signal.stop(), Stop::Halt(..)));
        let printed = String::from_utf8(transcript.0.take()).unwrap();
        (!is_halted).then(|| printed + &complaint(&outcome).unwrap_or_default())
    };
    std::thread::scope(|scope| scope.spawn(on_this_thread).join()).unwrap()
}

/// Checks random programs. `check` rejects those that it cannot compare, and others are drawn in their place. The test
/// fails if it rejects more than `most_rejected` for each hundred that it compares, since it would then cover too little.
fn for_random_programs(most_rejected: u32, check: impl Fn(&str) -> TestCaseResult) {
    let config = seeded(400);
    // The constant leaves a short run room for bad luck.
    let max_global_rejects = config.cases * most_rejected / 100 + 10;
    let mut runner = TestRunner::new(Config { max_global_rejects, ..config });
    if let Err(error) = runner.run(&programs(), |program| check(&program)) {
        panic!("{error}\n{runner}");
    }
}

fn runs_away() -> TestCaseError {
    TestCaseError::reject("the program runs away")
}

fn prints_the_same(program: &str, prepare: fn(&mut Machine)) -> TestCaseResult {
    let usual = transcript(program, |_| ()).ok_or_else(runs_away)?;
    let other = transcript(program, prepare).ok_or_else(runs_away)?;
    let difference = usual.lines().zip(other.lines()).enumerate().find(|(_, (usual, other))| usual != other);
    prop_assert!(usual == other, "{program}\nprints differently: {difference:?}");
    Ok(())
}

#[test]
fn inlining_and_caches_change_nothing() {
    for_random_programs(5, |program| {
        prints_the_same(program, |m| {
            m.compile_plainly();
            uncached::switch_on();
        })
    });
}

/// A fast path that lost count could run for ever in spite of a limit.
#[test]
fn compiled_code_counts_every_operation() {
    for_random_programs(25, |program| {
        let program = format!("{program}  print ops-done?");
        let count = |prepare: fn(&mut Machine)| {
            let transcript = transcript(&program, prepare).ok_or_else(runs_away)?;
            Ok::<_, TestCaseError>(transcript.lines().last().and_then(|line| line.parse::<u64>().ok()))
        };
        let (usual, exact) = (count(|_| ())?, count(|m| m.compile_plainly())?);
        prop_assert_eq!(usual, exact, "{}", program);
        prop_assume!(usual.is_some(), "the program ends before it prints the count");
        Ok(())
    });
}

/// The other task shadows built-ins, borrows parents and opens scopes, in the very context that the program has.
#[cfg(feature = "tasks")]
#[test]
fn a_switch_at_every_statement_changes_nothing() {
    const NEIGHBOUR: &str = r"go fn\in { } context\pure { } [ ?forever [
        ?private [ ?set [ 1 2 3 ] { if first a } ]
        ?ctx-scope [ ?do\inside current [ ?do\in context { zz: 1 } [ ?sleep 0 ] ] ]
    ] ]";
    fn switch_always(m: &mut Machine) {
        m.tasks.turn_length = 0;
        m.limits.operations = None;
    }
    fn switch_always_in_plain_code(m: &mut Machine) {
        switch_always(m);
        m.compile_plainly();
    }

    // More than half of all programs have one of the words below.
    for_random_programs(160, |program| {
        // A program that takes the script's context away from the built-ins would take the other task's too.
        let disturbs = ["bind!", "anchor!", "unbind", "loop 330"].iter().any(|word| program.contains(word));
        prop_assume!(!disturbs, "the program would disturb the other task");
        let alone = transcript(program, |_| ()).ok_or_else(runs_away)?;
        for prepare in [switch_always, switch_always_in_plain_code] {
            let together = transcript(&format!("{NEIGHBOUR}\n{program}"), prepare);
            prop_assert_eq!(together.as_ref(), Some(&alone), "{}", program);
        }
        Ok(())
    });
}

/// Beside a transaction that waits, code is compiled to watch its lookups.
#[cfg(feature = "tasks")]
#[test]
fn being_an_outsider_changes_nothing() {
    const HOLDER: &str =
        "private { task { contexts/atomically context { n: 0 } { Read channel 0 } }  sleep 0 }";
    for_random_programs(5, |program| {
        let alone = transcript(program, |_| ()).ok_or_else(runs_away)?;
        let beside = transcript(&format!("{HOLDER}\n{program}"), |m| m.limits.operations = None);
        prop_assert_eq!(beside, Some(alone), "{}", program);
        Ok(())
    });
}

#[test]
fn collecting_at_every_allocation_changes_nothing() {
    for_random_programs(5, |program| prints_the_same(program, |_| collector::collect_eagerly()));
}
