//! A tenant pays for the memory that it takes and for collecting it, and all of it is freed when the tenant goes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use secale::{Caller, Engine, HostType, LimitKind, Limits, Object, Value};

use super::{megabytes, start, tenant};

/// Counts how often a collection looks at it, and tells by its count of holders whether it is alive.
struct Witness(Rc<Cell<u32>>);

impl HostType for Witness {
    const KIND: &str = "witness";

    fn trace(&self, _: &mut dyn FnMut(&Value)) {
        self.0.update(|walks| walks + 1);
    }
}

#[derive(Default)]
struct Pocket(RefCell<Value>);

impl HostType for Pocket {
    const KIND: &str = "pocket";

    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.0.borrow());
    }
}

/// Each leaves the sandbox on a cycle through another kind of value, or held by something that outlasts the call.
const CYCLES: &[&str] = &[
    "me: current",
    "f: closure { } { 1 }",
    "r: ref [ current ]",
    "l: lazy { 1 }",
    "d: d[ \"me\" current ]",
    "t: table { \"me\" } [ current ]  row: first t",
    "e: disarm failure d[ \"me\" current ]",
    "p: partial ?_+ [ current _ ]",
    "method 'item 'Me closure { it } { 1 }",
    "n: 0  on-change 'n [ current ]",
    "c: channel 1  c .Send current",
    "c: channel 0  here: current  go does { c .Send here }  sleep 0",
    "c: channel 0  go does { forever { c .Send context { n: 1 } } }  Read c",
    "here: current  t: task { here }  Wait t",
    "here: current  t: task { fail d[ \"me\" here ] }  disarm Wait t",
    "t: task { sleep 1000 }  sleep 0",
    "m: mutex  m .Lock  go does { m .Lock }  w: waitgroup  w .Add 1  go does { w .Wait }  sleep 0",
    "c: channel 0  timeout 1 { select { c { } } } |disarm",
    "here: current  eyr { here }",
    "p: pocket  p .Put current",
    "s: http-server \":0\"  s .Handle \"/\" closure { w r } { 1 }",
    "rows: get-rows table { \"me\" } [ current ]",
    "me: current  try { no-such-word }",
    "me: current  do\\in context { } { 1 }",
    "me: current  f: fn { n } { if n > 0 { private { f n - 1 } } }  f 100",
];

#[test]
fn a_dropped_tenant_is_freed_at_once_whatever_it_holds() {
    let mut engine = Engine::new();
    engine.register("pocket", Pocket::default);
    engine.register_method(Pocket::KIND, "Put", |pocket: Object<Pocket>, value: Value| {
        drop(pocket.0.replace(value))
    });
    let mut kept = Vec::new();
    for code in CYCLES {
        let (sandbox, alive) = (tenant(&mut engine, megabytes(8)), Rc::new(Cell::new(0)));
        sandbox.set("witness", Witness(alive.clone())).unwrap();
        let outcome = engine.eval_in::<()>(&sandbox, code);
        assert!(outcome.is_ok(), "{code}: {outcome:?}");
        drop(sandbox);
        if Rc::strong_count(&alive) > 1 {
            kept.push(code);
        }
    }
    assert!(kept.is_empty(), "{kept:#?}");
}

#[test]
fn a_tenant_is_freed_when_its_last_async_call_ends() {
    let (mut engine, alive) = (Engine::new(), Rc::new(Cell::new(0)));
    let sandbox = tenant(&mut engine, megabytes(8));
    sandbox.set("witness", Witness(alive.clone())).unwrap();
    let mut call = start::<()>(&mut engine, &sandbox, "me: current  sleep 100000");
    assert!(call.step(1000).is_pending());
    drop(sandbox);
    assert_eq!(Rc::strong_count(&alive), 2);
    drop(call);
    assert_eq!(Rc::strong_count(&alive), 1);
}

#[test]
fn a_tenant_walks_neither_its_neighbours_values_nor_the_shared_ones() {
    let (mut engine, walks) = (Engine::new(), Rc::new(Cell::new(0)));
    engine.context().set("shared", vec![Witness(walks.clone())]).unwrap();
    let (large, small) = (tenant(&mut engine, megabytes(256)), tenant(&mut engine, megabytes(1)));
    large.set("witness", Witness(walks.clone())).unwrap();
    engine.eval_in::<()>(&large, "all: map range 1 50000 { ::i context { id: i } }").unwrap();
    engine.eval_in::<()>(&small, "kept: range 1 50000  mine: shared  ring:: { }").unwrap();
    engine.collect();
    walks.set(0);
    let churn = "loop 1000 { private { f: closure { } { 1 }  items: range 1 1000  0 } }
        loop 100 { ring:: map range 1 300 { context { } } }";
    engine.eval_in::<()>(&small, churn).unwrap();
    assert!(engine.eval_in::<()>(&small, "range 1 1000000").is_err());
    drop(small);
    assert_eq!(walks.get(), 0);
}

#[test]
fn dropping_an_engine_does_not_walk_another() {
    let (mut engine, walks) = (Engine::new(), Rc::new(Cell::new(0)));
    engine.context().set("witness", Witness(walks.clone())).unwrap();
    engine.collect();
    walks.set(0);
    Engine::new().eval::<()>("me: current").unwrap();
    assert_eq!(walks.get(), 0);
}

#[test]
fn a_cycle_through_two_owners_waits_for_the_engine() {
    let (mut engine, alive) = (Engine::new(), Rc::new(Cell::new(0)));
    let between = engine.context().child();
    between.set_var("slot", ()).unwrap();
    let sandbox = engine.sandbox(&between);
    sandbox.set("witness", Witness(alive.clone())).unwrap();
    engine.eval_in::<()>(&sandbox, "change! current 'slot").unwrap();
    engine.collect();
    drop((between, sandbox));
    assert_eq!(Rc::strong_count(&alive), 2);
    engine.collect();
    assert_eq!(Rc::strong_count(&alive), 1);
}

#[test]
fn a_full_tenant_can_free_its_memory_but_cannot_grow() {
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, megabytes(1));
    let words = "log: { }  clear: does { change! { } 'log }  add: does { append! context { a: 1 } 'log }";
    engine.eval_in::<()>(&sandbox, words).unwrap();
    for _ in 0..3 {
        assert_eq!(
            engine.eval_in::<()>(&sandbox, "forever { add }").unwrap_err().limit(),
            Some(LimitKind::Memory)
        );
        assert_eq!(engine.eval_in::<i64>(&sandbox, "1").unwrap(), 1);
        assert!(engine.call_async::<()>(&sandbox, "clear", ()).step(1000).is_ready());
        assert!(engine.usage(&sandbox).memory() < 200 << 10);
    }
    let refused = (0..4000).filter(|_| engine.call::<()>(&sandbox, "add", ()).is_err()).count();
    assert!(refused > 100 && engine.usage(&sandbox).memory() < (1 << 20) + (200 << 10));
}

#[test]
fn a_tenant_whose_limit_is_lowered_can_free_its_memory() {
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, megabytes(8));
    engine.eval_in::<()>(&sandbox, "big:: range 1 300000").unwrap();
    engine.set_limits_of(&sandbox, megabytes(1)).unwrap();
    assert!(engine.eval_in::<()>(&sandbox, "range 1 30000").is_err());
    engine.eval_in::<()>(&sandbox, "big:: 0").unwrap();
    engine.eval_in::<()>(&sandbox, "range 1 30000").unwrap();
    assert!(engine.eval_in::<()>(&sandbox, "range 1 300000").is_err());
}

#[test]
fn a_task_is_charged_for_the_deepest_stack_that_it_has_reached() {
    let mut engine = Engine::new();
    let memory_with = |engine: &mut Engine, depth: i64| {
        let sandbox = tenant(engine, megabytes(256));
        let code = format!(
            "b:: {{ }}  loop {depth} {{ b:: [ b ] }}  loop 100 {{ task {{ mold b  sleep 100000 }} }}  sleep 100000"
        );
        let mut call = start::<()>(engine, &sandbox, &code);
        assert!(call.step(u64::MAX).is_pending());
        assert_eq!(engine.usage(&sandbox).tasks(), 101);
        engine.usage(&sandbox).memory()
    };
    let (shallow, deep) = (memory_with(&mut engine, 1), memory_with(&mut engine, 2000));
    assert!(deep > shallow + 100 * (64 << 10), "{shallow} and {deep}");
}

#[test]
fn loading_is_charged_to_the_tenant() {
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, megabytes(8));
    let before = engine.usage(&sandbox).memory();
    let script = engine.load_in(&sandbox, "long.rye", "1 ".repeat(10_000)).unwrap();
    assert!(engine.usage(&sandbox).memory() > before + 160_000);
    drop(script);
    assert_eq!(engine.usage(&sandbox).memory(), before);
    let error = engine.load_in(&sandbox, "huge.rye", "1 ".repeat(1_000_000)).unwrap_err();
    assert_eq!(error.limit(), Some(LimitKind::Memory));
}

#[inline(never)]
fn use_stack<const BYTES: usize>() -> u8 {
    std::hint::black_box(&mut [0_u8; BYTES])[0]
}

#[test]
fn host_code_has_its_stack_at_any_depth() {
    struct Deep;
    impl HostType for Deep {
        const KIND: &str = "deep";

        fn read_field(&self, _: &str) -> Option<Value> {
            secale::IntoValue::into_value(use_stack::<{ 700 << 10 }>()).ok()
        }
    }
    let small_thread = std::thread::Builder::new().stack_size(400 << 10);
    let test = || {
        let mut engine = Engine::new();
        engine.register("work", use_stack::<{ 700 << 10 }>);
        engine.register("again", |caller: &mut Caller, code: Value| caller.apply::<()>(&code, ()));
        let sandbox = tenant(&mut engine, Limits::default());
        sandbox.set("deep", Deep).unwrap();
        let words = "walk: fn { n } { work  deep/x  if n > 0 { walk n - 1 }  n }
            nest: fn { n } { work  if n > 0 { again { nest n - 1 } } }";
        engine.eval_in::<()>(&sandbox, words).unwrap();
        for code in ["walk 5000", "nest 500", "Wait task { walk 5000  nest 500 }"] {
            engine.eval_in::<()>(&sandbox, code).unwrap();
            assert!(matches!(
                start::<()>(&mut engine, &sandbox, code).step(u64::MAX),
                std::task::Poll::Ready(Ok(()))
            ));
        }
    };
    small_thread.spawn(test).unwrap().join().unwrap();
}
