//! Neither the fast paths nor the collector may change what a program prints.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use proptest::prelude::*;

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

fn prints_the_same(program: &str, prepare: fn(&mut Machine)) -> Result<(), TestCaseError> {
    let (Some(usual), Some(other)) = (transcript(program, |_| ()), transcript(program, prepare)) else {
        return Err(TestCaseError::reject("the program runs away"));
    };
    let difference = usual.lines().zip(other.lines()).enumerate().find(|(_, (usual, other))| usual != other);
    prop_assert!(usual == other, "{program}\nprints differently: {difference:?}");
    Ok(())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn inlining_and_caches_change_nothing(program in programs()) {
        prints_the_same(&program, |m| {
            m.compile_plainly();
            uncached::switch_on();
        })?;
    }

    /// A fast path that lost count could run for ever in spite of a limit.
    #[test]
    fn compiled_code_counts_every_operation(program in programs()) {
        let program = program + "  print ops-done?";
        let count = |prepare: fn(&mut Machine)| transcript(&program, prepare)?.lines().last()?.parse::<u64>().ok();
        if let (Some(usual), Some(exact)) = (count(|_| ()), count(|m| m.compile_plainly())) {
            prop_assert_eq!(usual, exact, "{}", program);
        }
    }

    /// The other task shadows built-ins, borrows parents and opens scopes, in the very context that the program has.
#[cfg(feature = "tasks")]
#[test]
fn a_switch_at_every_statement_changes_nothing(program in programs()) {
let neighbour = r#"go fn\in { } context\pure { } [ ?forever [
?private [ ?set [ 1 2 3 ] { if first a } ]
?ctx-scope [ ?do\inside current [ ?do\in context { zz: 1 } [ ?sleep 0 ] ] ]
] ]
"#;
let (alone, together) = (transcript(&program, |_| ()), format!("{neighbour}{program}"));
let modes: [fn(&mut Machine); 2] = [
|m| (m.tasks.turn_length, m.limits.operations) = (0, None),
|m| {
(m.tasks.turn_length, m.limits.operations) = (0, None);
m.compile_plainly();
},
];
// A program that takes the script's context away from the built-ins would take the other task's too.
let spares_the_neighbour = !["bind!", "anchor!", "unbind", "loop 330"].iter().any(|word| program.contains(word));
for prepare in modes.into_iter().filter(|_| alone.is_some() && spares_the_neighbour) {
prop_assert_eq!(&transcript(&together, prepare), &alone, "{}", program);
}
}

#[test] fn collecting_at_every_allocation_changes_nothing(program in programs()) {
        prints_the_same(&program, |_| collector::collect_eagerly())?;
    }
}
