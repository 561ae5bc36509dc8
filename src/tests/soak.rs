//! A host's month in fast motion: random tenants come and go, and when all are gone the heap is as it began.
//!
//! The bytes are the allocator's. `SOAK_SECONDS` makes it run for that long, and `PROPTEST_RNG_SEED` elsewhere.

use std::cell::RefCell;
use std::task::Poll;
use std::time::{Duration, Instant};

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{RngSeed, TestRunner};

use super::allocations::measure;
use super::deadline::watchdog;
use super::programs::programs;
use super::seeded;
use crate::{AsyncCaller, Caller, Context, Engine, Error, HostType, Limits, Object, Task, Value};

const SHORT_RUN: u64 = 4000;
const MAX_TENANTS: usize = 24;
const MAX_CALLS: usize = 40;
/// What tables of fixed or amortised size may keep: those of an engine, and those of the thread.
const ENGINE_SLACK: isize = 256 << 10;
const THREAD_SLACK: isize = 128 << 10;

const SHARED: &str = "rate: 5  shared: context { items: range 1 100  gross: closure { net } { net * rate } }";
const SET_UP: &str =
    "kept: ref { }  lock: mutex  inbox: channel 2  n: 0  on-change 'n { append! current kept }";
/// Each can run any number of times, and `PROGRAM` stands for a random one.
const DEEDS: &[&str] = &[
    "private { PROGRAM }",
    "append! context { PROGRAM } kept",
    "Wait task { private { PROGRAM } }",
    "go does { private { PROGRAM } }  sleep 0",
    "timeout 2 { private { PROGRAM } }",
    "contexts/atomically context { a: 1 } { private { PROGRAM } }",
    "append! private { me: current  closure { } { me } } kept",
    "append! ( pocket .Put current ) kept",
    "p:: pocket  p .Put p  p .Put [ p current ]",
    "again { append! ( get-rows table { \"me\" } [ current ] ) kept }",
    "append! lazy { shared/gross 2 } kept  append! ?shared/gross kept",
    "method 'item 'Show closure { it } { current }  key #= \"text\"",
    "here:: current  eyr { here }",
    "append! task { sleep 1000  current } kept  sleep 0",
    "out:: channel 0  go does { forever { out .Send context { n: 1 } } }  Read out",
    "inbox .Send current  inbox .Send current  inbox .Send current",
    "select { inbox { .type? } ( channel 0 ) { } }",
    "lock .Lock .defer\\ 'Unlock  later  inc! 'n",
    "lock .Lock  never",
    "map\\tasks range 1 20 8 { later  current }",
    "defer { append! current kept  later }  never",
    "in-one-turn { forever { context { me: current } } }",
    "forever { append! context { me: current } kept }",
    "forever { task { never } }",
    "f:: fn { n } { again { f n + 1 } }  f 0",
    "f:: fn { n } { 1 + f n + 1 }  Wait task { f 0 }",
    "loop 300 { ::i  set to-word \"word\" ++ random\\integer 1000000 i }",
    "\"10\" > 9  go does { fail current }  print repeat \"x\" 1000  Import %library.rye",
    "refill! kept { }",
    "refill! kept { }  unset! 'lock  unset! 'inbox  unset! 'out  unset! 'p",
];

#[derive(Default)]
struct Pocket(RefCell<Value>);

impl HostType for Pocket {
    const KIND: &str = "pocket";

    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.0.borrow());
    }
}

fn new_engine() -> Engine {
    let mut engine = Engine::new();
    engine.set_output(std::io::sink());
    engine.set_error_output(std::io::sink());
    engine.set_importer(|_| Some("imported:: closure { } { current }".into()));
    engine.register("pocket", Pocket::default);
    engine.register_method(Pocket::KIND, "Put", |pocket: Object<Pocket>, value: Value| {
        pocket.0.replace(value);
        pocket
    });
    engine.register("again", |caller: &mut Caller, code: Value| caller.apply::<Value>(&code, ()));
    engine.register_async("never", std::future::pending::<()>);
    engine.register_async_with("later", |caller: AsyncCaller| {
        let mut is_ready = false;
        std::future::poll_fn(move |context| {
            context.waker().wake_by_ref();
            if std::mem::replace(&mut is_ready, true) { Poll::Ready(caller.context()) } else { Poll::Pending }
        })
    });
    engine.eval::<()>(SHARED).unwrap();
    // The built-ins and the modules are made when they are first named, and then stay.
    let (context, everything) = (engine.context(), engine.load("all.rye", "unbound").unwrap());
    assert_eq!(engine.check(&context, &everything).len(), 1);
    engine
}

#[derive(Debug, Default)]
struct Tally {
    steps: u64,
    tenants: u64,
    results: u64,
    limits: u64,
    cancelled: u64,
    moves: u64,
}

struct Host {
    /// Each with the number of its engine.
    tenants: Vec<(usize, Context)>,
    calls: Vec<Task<Value>>,
    engines: [Engine; 2],
    chance: fastrand::Rng,
    programs: TestRunner,
    tally: Tally,
}

impl Host {
    fn limits(&mut self) -> Limits {
        let limits = Limits::default()
            .max_memory(self.chance.usize(100 << 10..3 << 20))
            .max_depth(self.chance.usize(30..3000));
        limits
            .max_ops(self.chance.u64(100..60_000))
            .max_tasks(self.chance.usize(1..40))
            .timeout(Duration::from_millis(50))
    }

    fn new_tenant(&mut self) -> (usize, Context) {
        let (number, limits) = (self.chance.usize(..2), self.limits());
        let (engine, seed) = (&mut self.engines[number], self.chance.u64(..));
        let outer = self.tenants.last().filter(|(other, _)| *other == number && seed % 8 == 0);
        let parent = outer.map_or_else(|| engine.context(), |(_, outer)| outer.clone());
        self.tally.tenants += 1;
        let tenant = engine.tenant(&parent).limits(limits).data(vec![0_u8; 100]).seed(seed);
        (
            number,
            if seed % 2 == 0 {
                tenant.output(std::io::sink()).on_report(|_| ()).build()
            } else {
                tenant.build()
            },
        )
    }

    fn deed(&mut self) -> String {
        let deed = DEEDS[self.chance.usize(..DEEDS.len())];
        match deed.split_once("PROGRAM") {
            Some((before, after)) => {
                format!("{before}{}{after}", programs().new_tree(&mut self.programs).unwrap().current())
            }
            None => deed.into(),
        }
    }

    fn note<T>(&mut self, outcome: Result<T, Error>) {
        match outcome {
            Ok(_) => self.tally.results += 1,
            Err(error) => self.tally.limits += u64::from(error.limit().is_some()),
        }
    }

    fn step(&mut self) {
        self.tally.steps += 1;
        if self.tenants.len() < 2 || self.tenants.len() < MAX_TENANTS && self.chance.u8(..12) == 0 {
            let (number, tenant) = self.new_tenant();
            drop(self.engines[number].eval_in::<()>(&tenant, SET_UP));
            return self.tenants.push((number, tenant));
        }
        let (index, code) = (self.chance.usize(..self.tenants.len()), self.deed());
        let (number, tenant) = self.tenants[index].clone();
        let engine = &mut self.engines[number];
        match self.chance.u8(..40) {
            0..3 => drop(self.tenants.swap_remove(index)),
            3..6 => self.move_tenant(index),
            6 => {
                let limits = self.limits();
                self.engines[number].set_limits_of(&tenant, limits).unwrap();
            }
            7 => engine.interrupt_handle().interrupt(),
            8 | 9 => drop(
                engine.load_in(&tenant, "next.rye", code).and_then(|script| engine.reload(&tenant, &script)),
            ),
            10 | 11 => drop(engine.apply::<()>(&tenant.child(), &Value::default(), (Pocket::default(),))),
            12..20 => {
                let outcome = engine.eval_in::<Value>(&tenant, &code);
                self.note(outcome);
            }
            20..27 if self.calls.len() < MAX_CALLS => {
                if let Ok(script) = engine.load_in(&tenant, "call.rye", code) {
                    self.calls.push(engine.run_async(&tenant, &script));
                }
            }
            _ => self.drive_a_call(),
        }
    }

    fn drive_a_call(&mut self) {
        let Some(index) = self.chance.choice(0..self.calls.len()) else { return };
        match self.calls[index].step(self.chance.u64(1..5000)) {
            Poll::Ready(outcome) => self.note(outcome),
            Poll::Pending if self.chance.u8(..4) == 0 => self.tally.cancelled += 1,
            Poll::Pending => return,
        }
        drop(self.calls.swap_remove(index));
    }

    fn move_tenant(&mut self, index: usize) {
        let (number, old) = self.tenants[index].clone();
        // Often it holds what cannot move, and is first made to let go of that.
        let tidying = if self.chance.bool() { "unset! 'lock  unset! 'inbox" } else { DEEDS[DEEDS.len() - 1] };
        drop(self.engines[number].eval_in::<()>(&old, tidying));
        let Ok(bytes) = self.engines[number].snapshot(&old) else { return };
        let (number, new) = self.new_tenant();
        if self.engines[number].restore(&new, &bytes).is_ok() {
            drop(self.engines[number].eval_in::<()>(&new, "lock: mutex  inbox: channel 2"));
            self.tenants[index] = (number, new);
            self.tally.moves += 1;
        }
    }

    fn accounted(&self) -> isize {
        self.engines.iter().map(|engine| engine.usage(&engine.context()).memory() as isize).sum()
    }
}

fn resident() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap_or("unknown").trim().to_owned()
}

#[test]
fn when_all_tenants_are_gone_the_heap_is_as_it_began() {
    let seconds = std::env::var("SOAK_SECONDS").ok().map(|seconds| seconds.parse().unwrap());
    let (config, began) = (seeded(0), Instant::now());
    let RngSeed::Fixed(seed) = config.rng_seed else { panic!("the seed is not fixed") };
    drop(new_engine());
    let (mut host, of_engines) = measure(|| Host {
        tenants: Vec::with_capacity(MAX_TENANTS),
        calls: Vec::with_capacity(MAX_CALLS),
        engines: [new_engine(), new_engine()],
        chance: fastrand::Rng::with_seed(seed),
        programs: TestRunner::new(config),
        tally: Tally::default(),
    });
    let (accounted_at_start, mut held) = (host.accounted(), 0);
    println!("resident at the start: {}", resident());
    while seconds.map_or(host.tally.steps < SHORT_RUN, |seconds| began.elapsed().as_secs() < seconds) {
        let _watchdog = watchdog();
        held += measure(|| host.step()).1.live;
        let accounted = host.accounted() - accounted_at_start;
        // The collector's lists keep the shells of a tenant's dead values until its next collection.
        let shells: usize =
            host.tenants.iter().map(|(number, it)| host.engines[*number].usage(it).peak_memory()).sum();
        assert!(
            held < accounted + accounted / 2 + shells as isize + (1 << 20),
            "{held} bytes are held, and {accounted} paid for: {:?}",
            host.tally
        );
        if host.tally.steps % 100_000 == 0 {
            println!("resident after {} steps: {}", host.tally.steps, resident());
        }
    }

    let ((), freed) = measure(|| {
        host.calls.clear();
        host.tenants.clear();
        host.engines.iter_mut().for_each(Engine::collect);
    });
    held += freed.live;
    println!("resident at the end: {}; {held} bytes more on the heap; {:?}", resident(), host.tally);
    assert!(held < 2 * ENGINE_SLACK, "{held} bytes are left");
    assert!(host.engines.iter().all(|engine| engine.usage(&engine.context()).tasks() == 0));
    let Tally { results, limits, cancelled, moves, .. } = host.tally;
    assert!([results, limits, cancelled, moves].iter().all(|&count| count > 20), "{:?}", host.tally);

    let left = of_engines.live + held + measure(|| drop(host)).1.live;
    println!("{left} bytes are left without the engines");
    assert!(left < THREAD_SLACK, "{left} bytes are left without the engines");
}
