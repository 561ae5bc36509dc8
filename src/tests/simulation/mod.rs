//! A deterministic simulation of tasks, waits and transactions together.
//!
//! A seed decides everything: the [`workload`], the length of a turn, which ready task goes next, and how much time
//! passes between any two looks at the clock. So a deadline or a `Cancel` can fall at any wait, and between any two
//! statements. The script reports how each of its operations has ended, and the [`model`] replays that history one
//! operation at a time, to check the three rules of `docs/transactions.md`.
//!
//! `SIMULATION_SEEDS=5000..6000` runs other seeds. With a single seed, such as `SIMULATION_SEEDS=17`, and `--nocapture`,
//! it prints the script and its history.

mod model;
mod workload;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use model::{End, Event, History};
use workload::Workload;

use super::{complaint, run};
use crate::budget::clock;
use crate::eval::{Args, Body, Capability, Machine, Outcome, Stop, WarningPolicy};
use crate::library::new_machine;
use crate::value::{BindingFlags, Builtin, Traits, Value, Word};

const USUAL_SEEDS: Range<u64> = 0..300;
/// Of simulated time. A workload that is not held up for ever needs far less, and far fewer operations.
const TIME_LIMIT: Duration = Duration::from_secs(120);
const OPERATIONS_LIMIT: u64 = 5_000_000;

fn define(
    m: &Machine,
    name: &'static str,
    arity: usize,
    body: impl Fn(&mut Machine, Args<'_>) -> Outcome + 'static,
) {
    let builtin = Builtin {
        name: name.into(),
        doc: "",
        parameters: &crate::eval::ORDINALS[..arity],
        example: ("", ""),
        traits: Traits::NONE,
        body: Box::new(Body::Host(Box::new(body))),
    };
    m.root().define(&Word::new(name), Value::Builtin(Rc::new(builtin)), BindingFlags::CONSTANT);
}

fn number_of(value: Value) -> usize {
    let Value::Integer(number) = value else { panic!("an operation has a number") };
    number as usize
}

fn text_of(value: &Value) -> String {
    crate::budget::without_timeout(|| value.molded()).map_or_else(|_| "?".into(), |text| text.to_string())
}

fn end_of(outcome: &Outcome) -> End {
    let signal = match outcome {
        Ok(Value::Native(_) | Value::Context(_)) => return End::Done(String::new()),
        Ok(value) => return End::Done(text_of(value)),
        Err(signal) => signal,
    };
    let message = complaint(outcome).unwrap();
    if matches!(signal.stop(), Stop::Halt(..)) { End::Stopped(message) } else { End::Failed(message) }
}

/// The words by which a script reports. They are no part of what is tested, so they leave no gap for a switch.
fn define_reports(m: &Machine, history: &Rc<RefCell<History>>) {
    let events = history.clone();
    define(m, "attempt", 2, move |m, mut arguments| {
        let number = number_of(arguments.take().value);
        let Value::Block(block) = arguments.take().value else { panic!("an attempt has a block") };
        events.borrow_mut().events.push((number, Event::Began));
        let outcome = m.run(&block);
        let end = end_of(&outcome);
        events.borrow_mut().events.push((number, Event::Ended(end)));
        outcome
    });
    let events = history.clone();
    define(m, "reached", 2, move |_, mut arguments| {
        let (value, number) = (arguments.take().value, number_of(arguments.take().value));
        let text = text_of(&value);
        events.borrow_mut().events.push((number, Event::Reached(text)));
        Ok(value)
    });
    define(m, "end-other-tasks", 0, |m, _| {
        loop {
            let others = m.cancel_others();
            if others.is_empty() {
                return Ok(Value::Void);
            }
            for task in &others {
                match m.join(task) {
                    Err(signal) if !task.has_ended() => return Err(signal),
                    _ => {}
                }
            }
        }
    });
}

fn simulate(seed: u64, workload: &Workload) -> History {
    // Nothing here needs a disk, and syncing one would take most of the time.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let (mut m, history) = (new_machine(), Rc::new(RefCell::new(History::default())));
    clock::simulated::start(seed);
    fastrand::seed(seed);
    m.grants.capabilities.push(Capability::Files);
    m.grants.folder = Some(folder.path().canonicalize().unwrap());
    (m.limits.time, m.limits.operations) = (Some(TIME_LIMIT), Some(OPERATIONS_LIMIT));
    m.tasks.turn_length = workload.turn_length;
    m.output.error_writer = Box::new(std::io::sink());
    let warnings = history.clone();
    m.output.warnings = WarningPolicy::Report(Rc::new(move |warning| {
        warnings.borrow_mut().warnings.push(warning.message.to_string());
    }));
    define_reports(&m, &history);
    let context = m.context().clone();
    let outcome = run(&mut m, &context, &workload.script);
    history.borrow_mut().complaint = complaint(&outcome);
    history.take()
}

/// The simulated clock holds for a whole thread, so each seed has a new one.
fn on_own_thread(seed: u64, workload: &Workload) -> Result<History, String> {
    std::thread::scope(|scope| scope.spawn(|| simulate(seed, workload)).join())
        .map_err(|_| "it has panicked".into())
}

fn seeds() -> Range<u64> {
    let Ok(chosen) = std::env::var("SIMULATION_SEEDS") else { return USUAL_SEEDS };
    let number = |text: &str| text.parse::<u64>().expect("SIMULATION_SEEDS is a number, or FROM..TO");
    match chosen.split_once("..") {
        Some((from, to)) => number(from)..number(to),
        None => number(&chosen)..number(&chosen) + 1,
    }
}

#[test]
fn the_three_rules_hold() {
    let (seeds, mut faults, mut tally) = (seeds(), Vec::new(), model::Tally::default());
    let count = seeds.end - seeds.start;
    for seed in seeds {
        let workload = Workload::new(seed);
        let history = on_own_thread(seed, &workload);
        if count == 1 {
            println!("{}\n{}", workload.script, history.as_ref().map_or(String::new(), History::to_string));
        }
        if let Err(fault) = history.and_then(|history| model::check(&workload, &history, &mut tally)) {
            println!("seed {seed}: {fault}");
            faults.push(seed);
        }
    }
    println!("{count} seeds: {tally:#?}");
    assert!(
        faults.is_empty(),
        "{} seeds break a rule; to see one, set SIMULATION_SEEDS={}",
        faults.len(),
        faults[0]
    );
    // A generator that no longer reached the hard cases would pass in silence.
    assert!(
        count < USUAL_SEEDS.end || tally.has_some_of_each(),
        "some kind of ending has not come up: {tally:#?}"
    );
}

#[test]
fn a_seed_decides_the_whole_history() {
    for seed in 0..20 {
        let workload = Workload::new(seed);
        assert_eq!(on_own_thread(seed, &workload), on_own_thread(seed, &workload), "seed {seed}");
    }
}
