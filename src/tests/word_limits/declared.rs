//! Every word, from its declaration, with the values of `large.rye`.
//!
//! The word's example gives arguments that it accepts. Each large value then takes the place of each of them, and of all
//! that it fits at once; and last, large values are mixed at random.

use std::cell::RefCell;
use std::rc::Rc;

use super::{Bench, Watched};
use crate::eval::{Args, Body, Declaration, Family, Machine, Signal};
use crate::library::families;
use crate::tests::allocations::measure;
use crate::tests::deadline::watchdog;
use crate::tests::run;
use crate::value::{BindingFlags, Builtin, Value, Word};

/// Too little for a copy of a large value, and enough for a word to begin what it underrates.
const ROOMS: [usize; 3] = [64 << 10, 400 << 10, 1200 << 10];
const OPERATIONS: u64 = 3000;
const MIXTURES: usize = 12;

struct Large {
    code: &'static str,
    /// The value, or a function that makes it.
    source: Value,
    type_name: &'static str,
    /// What it really holds.
    bytes: usize,
}

impl Large {
    fn all(bench: &mut Bench) -> Vec<Self> {
        let bytes = Value::Bytes(vec![0xff; bench.size()].into());
        bench.top.define(&Word::new("some-bytes"), bytes, BindingFlags::CONSTANT);
        bench.evaluate(r#"count: size // 16"#);
        let lines =
            include_str!("large.rye").lines().filter(|line| !line.is_empty() && !line.starts_with(';'));
        lines.map(|code| Self::new(bench, code)).collect()
    }

    fn new(bench: &mut Bench, code: &'static str) -> Self {
        let names =
            if code.contains("names") { r#"names: map range 1 count // 8 { ::i "n" ++ i }"# } else { "" };
        let program = format!("private {{ {names}\n{code} }}");
        let (source, bytes) = measure(|| bench.evaluate(&program));
        let bytes = bytes.live.max(if code == "some-bytes" { bench.size() as isize } else { 0 }) as usize;
        let mut large = Self { code, source, type_name: "", bytes };
        large.type_name = large.make(bench).type_name();
        large
    }

    fn make(&self, bench: &mut Bench) -> Value {
        match &self.source {
            maker @ Value::Function(_) => bench.prepare(|m| m.call(maker, [])),
            // A word may change a ref.
            Value::Ref(cell) => {
                bench.prepare(|m| Ok(Value::Ref(crate::value::Ref::new(cell.get(), m.owner()))))
            }
            value => value.clone(),
        }
    }
}

/// Runs a word's example with a stand-in for the word, which keeps what it is given. Voids if it is never called.
fn arguments_of_example(bench: &mut Bench, family: &Family, word: &'static Declaration) -> Vec<Value> {
    let (context, arity) = (bench.new_context(), word.parameters.len());
    let seen = Rc::new(RefCell::new(vec![Value::Void; arity]));
    for name in word.names {
        let seen = seen.clone();
        let keep = move |_: &mut Machine, mut arguments: Args<'_>| {
            seen.replace((0..arity).map(|_| arguments.take().value).collect());
            Err(Signal::error("seen"))
        };
        let stand_in = Builtin { body: Box::new(Body::Host(Box::new(keep))), ..word.builtin(name) };
        context.define(&Word::new(name), Value::Builtin(stand_in.into()), BindingFlags::CONSTANT);
    }
    let path = family.context.map_or("no path/".into(), |name| format!("{name}/"));
    bench.m.limits.operations = Some(OPERATIONS);
    let _ = run(&mut bench.m, &context, &word.example.0.replace(&path, ""));
    bench.m.limits.operations = None;
    seen.take()
}

struct Trial<'a> {
    word: &'static Declaration,
    ordinary: Vec<Value>,
    large: &'a [Large],
    random: fastrand::Rng,
}

impl Trial<'_> {
    /// Calls the word with the large values of these numbers, and tells which argument had the wrong type, if one had.
    fn call(&mut self, bench: &mut Bench, choices: &[Option<usize>]) -> Option<usize> {
        let chosen = || choices.iter().map(|choice| choice.map(|number| &self.large[number]));
        let given = (0..self.large.len())
            .filter(|&it| choices.contains(&Some(it)))
            .map(|it| self.large[it].bytes)
            .sum();
        let callee = Value::Builtin(Rc::new(self.word.builtin(self.word.names[0])));
        let name = || {
            format!(
                "`{}` of {:?}",
                self.word.names[0],
                Vec::from_iter(chosen().map(|it| it.map_or("_", |it| it.code)))
            )
        };
        for room in if bench.watched == Watched::Time { &ROOMS[..1] } else { &ROOMS } {
            let arguments: Vec<_> = chosen()
                .zip(&self.ordinary)
                .map(|(large, ordinary)| large.map_or_else(|| ordinary.clone(), |it| it.make(bench)))
                .collect();
            let message = bench.attempt(
                (given, *room, OPERATIONS),
                |m, context| m.enter(context, |m| m.call(&callee, arguments)),
                name,
            );
            // More room changes nothing unless there was too little.
            if !message.as_ref()?.contains("limit on memory") {
                return (0..choices.len()).find(|index| {
                    message.as_ref().is_some_and(|it| it.contains(&format!("as argument {}", index + 1)))
                });
            }
        }
        None
    }

    fn run(&mut self, bench: &mut Bench) {
        let (arity, large) = (self.ordinary.len(), self.large);
        let mut fitting = vec![Vec::new(); arity];
        for (place, fitting) in fitting.iter_mut().enumerate() {
            let mut refused = Vec::new();
            for (number, Large { type_name, .. }) in large.iter().enumerate() {
                let choices = Vec::from_iter((0..arity).map(|at| (at == place).then_some(number)));
                // A word may say the same of an item of a block.
                let is_tried = !refused.contains(type_name) || *type_name == self.ordinary[place].type_name();
                if is_tried && self.call(bench, &choices) == Some(place) {
                    refused.push(type_name);
                } else if is_tried {
                    fitting.push(number);
                }
            }
        }
        for number in 0..large.len() {
            let choices =
                Vec::from_iter(fitting.iter().map(|fitting| fitting.contains(&number).then_some(number)));
            if choices.iter().flatten().count() > 1 {
                self.call(bench, &choices);
            }
        }
        let rounds = std::env::var("PROPTEST_CASES").map_or(MIXTURES, |cases| cases.parse().unwrap());
        for _ in 0..if arity > 1 { rounds } else { 0 } {
            let mut choose = |fitting: &Vec<usize>| {
                self.random.choice(fitting).copied().filter(|_| arity == 2 || self.random.u8(..3) > 0)
            };
            let choices = Vec::from_iter(fitting.iter().map(&mut choose));
            self.call(bench, &choices);
        }
    }
}

/// Tries every second word, so that two tests share the work. `WORD` names a single one.
fn try_words(watched: Watched, first: usize) {
    let (mut bench, only) = (Bench::new(watched), std::env::var("WORD").ok());
    let (large, mut unseen) = (Large::all(&mut bench), Vec::new());
    let words = families().flat_map(|family| family.words.iter().map(move |word| (family, word)));
    for (family, word) in
        words.skip(first).step_by(2).filter(|(_, word)| only.as_ref().is_none_or(|it| it == word.names[0]))
    {
        let _watchdog = watchdog();
        let began = std::time::Instant::now(); //DEBUG
        if std::env::var("TRACE").is_ok() {
            eprintln!("BEGIN {}", word.names[0]);
        } //DEBUG
        let ordinary = arguments_of_example(&mut bench, family, word);
        let may_run = word.capabilities.iter().all(|it| bench.m.grants.capabilities.contains(it));
        if may_run && !ordinary.is_empty() && ordinary.iter().all(|it| matches!(it, Value::Void)) {
            unseen.push(word.names[0]);
        }
        if may_run {
            Trial { word, ordinary, large: &large, random: fastrand::Rng::with_seed(1) }.run(&mut bench);
        }
        if began.elapsed().as_millis() > 400 {
            eprintln!("SLOW {} {:?}", word.names[0], began.elapsed());
        } //DEBUG
    }
    eprintln!("UNSEEN {unseen:?}"); //DEBUG
    bench.finish();
}

#[test]
fn half_of_the_words_keep_to_the_limit_on_memory() {
    try_words(Watched::Memory, 0);
}

#[test]
fn the_other_half_keep_to_the_limit_on_memory() {
    try_words(Watched::Memory, 1);
}

#[test]
#[ignore = "it measures time"]
fn half_of_the_words_keep_to_the_limit_on_time() {
    try_words(Watched::Time, 0);
}

#[test]
#[ignore = "it measures time"]
fn the_other_half_keep_to_the_limit_on_time() {
    try_words(Watched::Time, 1);
}
