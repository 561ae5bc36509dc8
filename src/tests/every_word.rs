//! Calls every built-in with awkward arguments.

use std::time::Duration;

use proptest::test_runner::RngSeed;

use super::arguments::{call_with_choices, monsters, values_in};
use super::snapshot::snapshot;
use super::{complaint, run, seeded};
use crate::eval::{Capability, Declaration, Limits, Machine};
use crate::library::{families, new_machine};
use crate::value::{Context, Value};

fn words() -> impl Iterator<Item = &'static Declaration> {
    families().flat_map(|family| family.words)
}

fn limited_machine() -> Machine<'static> {
    let mut m = new_machine();
    (m.output.writer, m.output.error_writer) = (Box::new(std::io::sink()), Box::new(std::io::sink()));
    // The time only cuts `sleep` short.
    let time = Some(Duration::from_millis(100));
    m.limits = Limits { operations: Some(300), depth: Some(50), memory: Some(32 << 20), time, tasks: None };
    m
}

fn rounds_and_choices(rounds: u32) -> (u32, fastrand::Rng) {
    let config = seeded(rounds);
    let RngSeed::Fixed(seed) = config.rng_seed else { panic!("the seed is not fixed") };
    (config.cases, fastrand::Rng::with_seed(seed))
}

/// Each word gets new values of its own, which it may spoil, in a context that `make` gives.
fn call_each(
    m: &mut Machine,
    words: impl Iterator<Item = &'static Declaration>,
    make: impl Fn(&mut Machine, &Context) -> Context,
) {
    let (top, monsters, (rounds, mut random)) = (m.context().clone(), monsters(), rounds_and_choices(200));
    for word in words {
        let context = make(m, &top);
        let values = [values_in(m, &context), monsters.clone()].concat();
        call_with_choices(m, word, &values, (rounds, &mut random), |_| context.clone());
        let time = m.limits.time.take();
        let afterwards = run(m, &top, "sum map { 1 2 } { * 2 }");
        m.limits.time = time;
        assert!(
            matches!(afterwards, Ok(Value::Integer(6))),
            "{}: {:?}",
            word.names[0],
            complaint(&afterwards)
        );
    }
}

#[test]
fn no_word_panics_or_spoils_the_engine() {
    call_each(&mut limited_machine(), words(), |m, parent| m.new_sandbox(parent));
}

#[test]
fn no_word_for_files_panics_inside_its_folder() {
    let (mut m, folder) = (limited_machine(), tempfile::tempdir().unwrap());
    m.grants.capabilities = vec![Capability::Files];
    m.grants.folder = Some(folder.path().canonicalize().unwrap());
    let words = words().filter(|word| word.capabilities == [Capability::Files]);
    call_each(&mut m, words, |m, top| Context::new(Some(top.clone()), m.owner()));
}

#[test]
fn no_word_changes_the_parent_of_a_sandbox() {
    let (mut m, (rounds, mut random)) = (limited_machine(), rounds_and_choices(200));
    let parent = m.context().clone();
    assert!(m.enter(&parent, Machine::load_modules).is_ok());
    let values = values_in(&mut m, &parent);
    let before = snapshot(&m, &values);
    for word in words() {
        call_with_choices(&mut m, word, &values, (rounds, &mut random), |m| m.new_sandbox(&parent));
        let after = snapshot(&m, &values);
        let change = before.iter().zip(&after).find(|(before, after)| before != after);
        assert!(before == after, "`{}` has changed the parent: {change:?}", word.names[0]);
    }
}

#[test]
fn the_snapshot_shows_each_kind_of_change() {
    let mut m = new_machine();
    let context = m.context().clone();
    let values = values_in(&mut m, &context);
    let changes = r#"inc! 'n, new: 1, update! cell 0 9, append! 1 'items, do\inside box { doc! "" }, unbind box,
        on-change 'n { }, key #= 1, method 'point 'Show fn { p } { }, counter/count!"#;
    for code in changes.split(',') {
        let before = snapshot(&m, &values);
        assert_eq!(complaint(&run(&mut m, &context, code)), None);
        assert!(snapshot(&m, &values) != before, "{code}");
    }
}
