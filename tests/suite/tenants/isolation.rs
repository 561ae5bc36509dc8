//! State that belongs to a tenant stays with it.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use secale::{
    Caller, Context, Engine, Error, ErrorKind, FromValue, HostType, IntoValue, Limits, Object, Value,
};

use crate::deadline::watchdog;

fn limited(bytes: usize) -> Limits {
    Limits::default().max_memory(bytes)
}

/// How many calls succeed before one hits a limit.
fn calls_until_full(mut call: impl FnMut() -> Result<(), Error>) -> usize {
    let error = (0..1000).find_map(|calls| call().err().map(|error| (calls, error)));
    let (calls, error) = error.expect("the limit is reached");
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    calls
}

fn hoarder(engine: &mut Engine, limits: Limits) -> Context {
    let tenant = engine.sandbox_with(&engine.context(), limits, ());
    let rules = "kept: { }  keep: fn { x } { append! x 'kept  1 }  keep-part: fn { x } { keep first x }  ignore: fn { x } { 1 }";
    engine.eval_in::<()>(&tenant, rules).unwrap();
    tenant
}

#[test]
fn an_argument_that_is_kept_counts_however_it_came() {
    let text = || "x".repeat(100_000);
    let mut engine = Engine::new();
    engine.register("fetch", text);
    type Route<'a> = &'a dyn Fn(&mut Engine, &Context) -> Result<(), Error>;
    let routes: [Route<'_>; 6] = [
        &|engine, tenant| engine.call(tenant, "keep", (text(),)),
        &|engine, tenant| engine.call(tenant, "keep", (vec![text()].into_value()?,)),
        &|engine, tenant| engine.call(tenant, "keep", (&text().into_value()?,)),
        &|engine, tenant| engine.call(tenant, "keep-part", (&vec![text()].into_value()?,)),
        &|engine, tenant| engine.eval_in(tenant, "keep fetch"),
        &|engine, tenant| tenant.set("given", text()).and_then(|()| engine.eval_in(tenant, "keep given")),
    ];
    for (index, route) in routes.iter().enumerate() {
        let tenant = hoarder(&mut engine, limited(4 << 20));
        let calls = calls_until_full(|| route(&mut engine, &tenant));
        assert!((38..=43).contains(&calls), "route {index} took {calls} calls");
    }
}

#[test]
fn an_argument_that_is_dropped_neither_costs_nor_earns() {
    let mut engine = Engine::new();
    let (tenant, mut cached) = (hoarder(&mut engine, limited(4 << 20)), Vec::new());
    for _ in 0..100 {
        engine.call::<()>(&tenant, "ignore", ("x".repeat(100_000),)).unwrap();
        let lent = "x".repeat(100_000).into_value().unwrap();
        engine.call::<()>(&tenant, "ignore", (&lent,)).unwrap();
        cached.push(lent);
    }
    assert!((38..=43).contains(&calls_until_full(|| engine.call(&tenant, "keep", ("x".repeat(100_000),)))));
}

#[test]
fn a_full_tenant_stops_no_other_and_dropping_it_frees_its_share() {
    let mut engine = Engine::new();
    engine.set_limits(limited(6 << 20));
    for _ in 0..5 {
        let (full, other) = (hoarder(&mut engine, limited(4 << 20)), hoarder(&mut engine, limited(1 << 20)));
        engine.eval_in::<()>(&full, "cycle: closure { } { }").unwrap();
        assert!(calls_until_full(|| engine.call(&full, "keep", ("x".repeat(100_000),))) >= 38);
        engine.call::<()>(&other, "keep", ("x".repeat(500_000),)).unwrap();
    }
}

#[test]
fn a_tenant_pays_for_what_it_adds_to_a_shared_word() {
    let mut engine = Engine::new();
    engine.context().set_var("log", vec![0]).unwrap();
    let tenant = engine.sandbox_with(&engine.context(), limited(1 << 20), ());
    assert_eq!(
        engine.eval_in::<()>(&tenant, "loop 1000000 { append! 1 'log }").unwrap_err().kind(),
        ErrorKind::Limit
    );
}

#[test]
fn engines_on_one_thread_have_accounts_of_their_own() {
    let (mut small, mut large) = (Engine::new(), Engine::new());
    small.set_limits(limited(1 << 20));
    small.eval::<()>("1").unwrap();
    large.eval::<()>("held: range 1 2000000").unwrap();
    (0..5000).for_each(|_| assert_eq!(small.eval::<i64>("1 + 1").unwrap(), 2));

    let inner = RefCell::new(Vec::new());
    small.register("nest", move || {
        let mut engine = Engine::new();
        engine.eval::<()>("held: range 1 200000").map(|()| inner.borrow_mut().push(engine))
    });
    assert_eq!(small.eval::<i64>("loop 3 { nest }  length? range 1 20000").unwrap(), 20_000);
}

struct Explosive;

impl FromValue for Explosive {
    fn from_value(_: Value) -> Result<Self, Error> {
        panic!("in a conversion")
    }
}

struct BrokenWriter;

impl std::io::Write for BrokenWriter {
    fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
        panic!("in a writer")
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_panic_reaches_the_host_and_leaves_everything_in_order() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.register("explode", || -> i64 { panic!("in a function") });
    engine.register("through", |caller: &mut Caller, code: Value| caller.apply::<Value>(&code, ()).is_ok());
    engine.set_output(BrokenWriter);
    let (first, second) = (engine.sandbox(&engine.context()), engine.sandbox(&engine.context()));
    engine.eval_in::<()>(&first, "secret #= 1  room: context { a: 1 }  down: fn { n code } { either n = 0 code { down n - 1 code } }").unwrap();
    for (trouble, place) in [
        ("explode", "function"),
        ("try { through { explode } }", "function"),
        ("print 1", "writer"),
        ("1", "conversion"),
    ] {
        let code = format!(r"do\in room {{ ctx-scope {{ down 500 {{ {trouble} }} }} }}");
        let panic = catch_unwind(AssertUnwindSafe(|| engine.eval_in::<Explosive>(&first, &code).is_ok()))
            .unwrap_err();
        assert_eq!(panic.downcast_ref::<&str>(), Some(&&*format!("in a {place}")));

        assert_eq!(first.parent(), Some(engine.context()));
        assert_eq!(engine.eval_in::<i64>(&first, "down 500 { call-depth? }").unwrap(), 501);
        assert!(!engine.eval_in::<bool>(&second, r#"ctx-is "secret""#).unwrap());
        engine.set_limits(Limits::default().max_ops(100));
        assert_eq!(engine.eval::<()>("forever { }").unwrap_err().kind(), ErrorKind::Limit);
        engine.set_limits(Limits::default());
        assert_eq!(Engine::new().eval::<i64>("loop 100000 { + 1 }").unwrap(), 100_000);
    }
}

#[test]
fn an_interrupt_before_a_call_stops_that_call_alone() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.interrupt_handle().interrupt();
    let script = engine.load("short.rye", "1 + 1").unwrap();
    engine.set_key(&engine.context(), "key", "text").unwrap();
    assert_eq!(engine.run::<i64>(&script).unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(engine.run::<i64>(&script).unwrap(), 2);
    engine.interrupt_handle().interrupt();
    assert_eq!(engine.eval::<i64>("1 + 1").unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(engine.eval::<i64>("1 + 1").unwrap(), 2);
}

#[test]
fn an_engine_in_a_thread_local_drops_its_host_values() {
    let _watchdog = watchdog();
    static IS_DROPPED: AtomicBool = AtomicBool::new(false);
    struct Watched;
    impl HostType for Watched {
        const KIND: &str = "watched";
    }
    impl Drop for Watched {
        fn drop(&mut self) {
            IS_DROPPED.store(true, Ordering::Relaxed);
        }
    }
    thread_local!(static ENGINE: RefCell<Option<Engine>> = const { RefCell::new(None) });

    let work = || {
        ENGINE.with_borrow_mut(|engine| {
            let engine = engine.insert(Engine::new());
            engine.context().set("watched", Watched).unwrap();
            engine.eval::<()>("cycle: closure { } { watched }").unwrap();
        })
    };
    std::thread::spawn(work).join().unwrap();
    assert!(IS_DROPPED.load(Ordering::Relaxed));
}

struct Button {
    on_click: RefCell<Value>,
    alive: Rc<Cell<i64>>,
}

impl HostType for Button {
    const KIND: &str = "button";

    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.on_click.borrow())
    }
}

impl Drop for Button {
    fn drop(&mut self) {
        self.alive.update(|alive| alive - 1);
    }
}

#[test]
fn a_cycle_through_a_host_value_is_freed_unless_the_host_holds_it() {
    let (mut engine, alive) = (Engine::new(), Rc::new(Cell::new(0)));
    let count = alive.clone();
    engine.register("button", move || {
        count.update(|alive| alive + 1);
        Button { on_click: RefCell::default(), alive: count.clone() }
    });
    engine.register("on-click", |button: Object<Button>, code: Value| drop(button.on_click.replace(code)));
    engine.register("while-borrowed", |caller: &mut Caller, button: Object<Button>, code: Value| {
        let _borrow = button.on_click.borrow_mut();
        caller.apply::<()>(&code, ())
    });
    let rules = "make: does { b: button  n: 7  on-click b closure { } { b  n }  b }  knot: does { b: button  on-click b [ b ] }";
    engine.eval::<()>(rules).unwrap();
    let held: Object<Button> = engine.eval("make").unwrap();
    engine.eval::<()>("while-borrowed make { loop 20000 { make  knot } }").unwrap();
    assert!(alive.get() < 20_000, "{} are alive", alive.get());
    assert_eq!(engine.apply::<i64>(&engine.context(), &held.on_click.borrow(), ()).unwrap(), 7);
    drop((held, engine));
    assert_eq!(alive.get(), 0);
}

#[test]
fn converting_a_tenants_value_obeys_its_limits() {
    let mut engine = Engine::new();
    let tenant = engine.sandbox_with(&engine.context(), limited(4 << 20), ());
    let value: Value = engine.eval_in(&tenant, "t:: 1  loop 24 { t:: [ t t ] }").unwrap();
    assert!(
        value.to_string().contains("limit on memory") && format!("{value:?}").contains("limit on memory")
    );
    assert_eq!(tenant.get::<Vec<Value>>("t").unwrap_err().kind(), ErrorKind::Limit);
    #[cfg(feature = "serde")]
    assert_eq!(secale::from_value::<serde_json::Value>(&value).unwrap_err().kind(), ErrorKind::Limit);
    let large: Value = engine.eval_in(&tenant, r#"repeat "x" 3000000"#).unwrap();
    assert_eq!(large.to_string().len(), 3_000_000);
}

#[test]
fn a_stored_callback_keeps_the_rights_of_its_caller() {
    let (mut engine, stored) = (Engine::new(), Rc::new(RefCell::new(None)));
    let store = stored.clone();
    engine.register("later", move |caller: &mut Caller, code: Value| {
        drop(store.replace(Some((caller.context(), code))))
    });
    engine.eval::<()>("rate: 5").unwrap();
    let tenant = engine.sandbox(&engine.context());
    for call in [r"do\inside parent? { later { inc! 'rate } }", "later { inc! 'rate }"] {
        engine.eval_in::<()>(&tenant, call).unwrap();
        let (context, code) = stored.take().unwrap();
        for context in [context.child(), context.parent().unwrap().child(), context] {
            assert!(engine.apply::<()>(&context, &code, ()).is_err(), "{call}");
        }
    }
    engine.eval::<()>("later { inc! 'rate }").unwrap();
    let (context, code) = stored.take().unwrap();
    assert_eq!(engine.apply::<i64>(&context, &code, ()).unwrap(), 6);
}

#[test]
fn a_tenant_that_shadows_built_ins_leaves_the_code_of_others_as_fast() -> Result<(), Error> {
    thread_local!(static LISTING: std::cell::RefCell<String> = Default::default());
    let compiled = |engine: &mut Engine| {
        secale::tooling::dump_code(engine, |text| LISTING.with_borrow_mut(|all| all.push_str(text)));
        let tenant = engine.sandbox(&engine.context());
        LISTING.take();
        let total = engine.eval_in::<i64>(&tenant, "n:: 0  loop 9 { if n > -1 { n:: n + 2 } }  n");
        total.map(|total| (total, LISTING.take()))
    };
    let mut engine = Engine::new();
    let before = compiled(&mut engine)?;
    assert!(before.1.contains("begin count"), "{}", before.1);

    let rude = engine.sandbox(&engine.context());
    engine.eval_in::<i64>(&rude, "f: fn { if loop _+ _> } { 1 }  f 1 2 3 4")?;
    assert_eq!(compiled(&mut engine)?, before);
    assert_eq!(compiled(&mut Engine::new())?, before);
    Ok(())
}
