//! The API for hosts.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::error::Error as _;
use std::io::Write;
use std::num::ParseIntError;
use std::rc::Rc;

use miette::Diagnostic;
use secale::{Caller, Context, Engine, Error, ErrorKind, HostType, InterruptHandle, Limits, Object, Value};

use crate::deadline::watchdog;

fn error_of(engine: &mut Engine, code: &str) -> Error {
    engine.eval::<Value>(code).unwrap_err()
}

/// An engine with `attempt`, which runs code and hides how it ended, and `relay`, which passes that on.
fn engine_with_callbacks() -> Engine {
    let mut engine = Engine::new();
    engine.register("attempt", |caller: &mut Caller, code: Value| caller.apply::<()>(&code, ()).is_ok());
    engine.register("relay", |caller: &mut Caller, code: Value| caller.apply::<Value>(&code, (20, 22)));
    engine
}

#[test]
fn errors_and_interrupt_handles_cross_threads() {
    let _watchdog = watchdog();
    fn diagnostic<T: std::error::Error + Diagnostic + Send + Sync + 'static>(error: T) -> usize {
        error.labels().unwrap().count() + error.related().unwrap().count()
    }
    let mut engine = Engine::new();
    let (error, handle): (Error, InterruptHandle) =
        (error_of(&mut engine, "f: does { nowhere } f"), engine.interrupt_handle());
    drop(engine);
    assert_eq!(std::thread::spawn(move || (handle.interrupt(), diagnostic(error))).join().unwrap().1, 2);
}

#[test]
fn closures_take_from_no_arguments_to_six() {
    let mut engine = Engine::new();
    engine.register("zero", || 0);
    engine.register("six", |a: i64, b: f64, c: bool, d: String, e: Vec<u8>, f: Option<char>| {
        format!("{a} {b} {c} {d} {e:?} {f:?}")
    });
    assert_eq!(engine.eval::<String>(r#"six zero 2 true "d" { 5 } _"#).unwrap(), "0 2 true d [5] None");
}

#[test]
fn a_registered_function_replaces_a_built_in_in_code_that_has_run() {
    let mut engine = Engine::new();
    let script = engine.load("sum.rye", "inc 2 + 3").unwrap();
    assert_eq!(engine.run::<i64>(&script).unwrap(), 6);
    engine.register("_+", |a: i64, b: i64| a * b);
    engine.register("inc", |n: i64| n + 100);
    assert_eq!(engine.run::<i64>(&script).unwrap(), 106);
    assert_eq!(engine.eval::<Vec<i64>>("f: fn { n } { n + 5 } map { 2 3 4 } { .f }").unwrap(), [10, 15, 20]);
}

#[test]
fn a_script_sees_each_value_that_the_host_sets() {
    let mut engine = Engine::new();
    let (shared, script) = (engine.context(), engine.load("rule.rye", "max").unwrap());
    let tenant = engine.sandbox(&shared);
    for (context, value) in [(&shared, 1), (&shared, 2), (&tenant, 3), (&tenant, 4)] {
        context.set("max", value).unwrap();
        assert_eq!(engine.run_in::<i64>(&tenant, &script).unwrap(), value);
    }
}

#[test]
fn a_wrong_argument_is_a_failure_that_names_both_types() {
    let mut engine = Engine::new();
    engine.register("shade", |_: String, level: u8| level);
    let error = error_of(&mut engine, r#"shade "red" 1.5"#);
    assert_eq!(error.kind(), ErrorKind::Failure);
    assert!(
        ["shade", "second", "integer", "decimal"].iter().all(|part| error.message().contains(part)),
        "{error}"
    );
    assert!(error_of(&mut engine, r#"shade "red" 256"#).message().contains("256 is not from 0 to 255"));
}

#[test]
fn the_error_of_a_host_function_is_the_source() {
    let mut engine = Engine::new();
    engine.register("number", |text: String| text.parse::<i64>());
    for code in [r#"number "x""#, r#"number "x" |check "bad order""#] {
        assert!(error_of(&mut engine, code).source().unwrap().is::<ParseIntError>(), "{code}");
    }
    assert_eq!(engine.eval::<i64>(r#"number "x" |fix { 7 }"#).unwrap(), 7);
}

#[test]
fn a_host_function_calls_back_into_blocks_and_functions() {
    let mut engine = engine_with_callbacks();
    assert_eq!(
        engine.eval::<Vec<i64>>("[ relay { + 1 } relay fn { a b } { a + b } relay ?_- ]").unwrap(),
        [21, 42, -2]
    );
    assert_eq!(engine.eval::<i64>("relay { fail 404 } |status?").unwrap(), 404);
    assert_eq!(error_of(&mut engine, "relay { nowhere } |fix { 0 }").kind(), ErrorKind::Runtime);
    assert_eq!(engine.eval::<i64>("f: does { attempt { return 1 } 2 } f").unwrap(), 1);
}

#[test]
fn a_host_function_cannot_swallow_a_limit_or_an_exit() {
    let _watchdog = watchdog();
    let mut engine = engine_with_callbacks();
    engine.set_limits(Limits::default().max_ops(10_000));
    assert_eq!(error_of(&mut engine, "attempt { forever { } }").kind(), ErrorKind::Limit);
    assert_eq!(error_of(&mut engine, "attempt { exit 3 }").kind(), ErrorKind::Exit(3));
    assert!(engine.eval::<bool>("attempt { }").unwrap());
}

#[test]
fn endless_recursion_through_a_host_function_is_an_error_on_a_small_stack() {
    let _watchdog = watchdog();
    let recurse = || error_of(&mut engine_with_callbacks(), "f: does { relay { f } } f").kind();
    let kind = std::thread::Builder::new().stack_size(256 << 10).spawn(recurse).unwrap().join().unwrap();
    assert_eq!(kind, ErrorKind::Runtime);
}

#[test]
fn collections_convert_both_ways() {
    let mut engine = Engine::new();
    let stock = HashMap::from([("nut".to_owned(), vec![Some(4), None]), ("bolt".to_owned(), vec![])]);
    engine.context().set("stock", stock.clone()).unwrap();
    assert_eq!(engine.eval::<String>("mold stock").unwrap(), "dict { bolt { } nut { 4 _ } }");
    assert_eq!(engine.eval::<HashMap<String, Vec<Option<i32>>>>("stock").unwrap(), stock);
    let rows: Vec<BTreeMap<String, i64>> = engine.eval(r#"table { "n" } { 1 2 }"#).unwrap();
    assert_eq!(rows[1]["n"], 2);
}

#[test]
fn a_conversion_that_would_lose_something_is_an_error() {
    let mut engine = Engine::new();
    assert_eq!(engine.context().set("n", u64::MAX).unwrap_err().kind(), ErrorKind::Conversion);
    assert!(engine.eval::<i64>("6 / 3").is_err());
    assert!(engine.eval::<String>(r#"secret "key""#).is_err());
    let error = engine.eval::<BTreeMap<String, Vec<i64>>>("d{ sizes { 1 two } }").unwrap_err();
    assert_eq!(error.message(), "`sizes[1]`: expected integer, found word");
}

#[test]
fn a_value_cannot_grow_past_the_memory_limit_on_its_way_out() {
    let mut engine = Engine::new();
    engine.set_limits(Limits::default().max_memory(16 << 20));
    engine.eval::<()>(r#"s:: "x" loop 20 { s:: s ++ s } copies: map range 1 1000 { s }"#).unwrap();
    assert_eq!(engine.eval::<Vec<String>>("copies").unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(engine.eval::<Vec<String>>("[ s ]").unwrap().len(), 1);
}

#[test]
fn call_tells_an_unbound_word_from_one_that_is_no_function() {
    let mut engine = Engine::new();
    let context = engine.context();
    engine.eval::<()>("price: 5").unwrap();
    let error = engine.call::<Value>(&context, "prise", ()).unwrap_err();
    assert_eq!(error.help().unwrap().to_string(), "did you mean `price`?");
    assert!(engine.call::<Value>(&context, "price", ()).unwrap_err().message().contains("not a function"));
}

#[test]
fn a_child_of_a_sandbox_is_in_the_sandbox() {
    let mut engine = Engine::new();
    engine.eval::<()>("count: 0").unwrap();
    let tenant = engine.sandbox(&engine.context());
    let inner: Context = engine.eval_in(&tenant, "context { }").unwrap();
    for context in [tenant.child(), inner] {
        assert_eq!(engine.eval_in::<()>(&context, "inc! 'count").unwrap_err().kind(), ErrorKind::Failure);
    }
    assert_eq!(engine.context().get::<i64>("count").unwrap(), 0);
}

#[test]
fn each_sandbox_has_its_own_string_keys() {
    let mut engine = Engine::new();
    let shared = engine.context();
    let (north, south) = (engine.sandbox(&shared), engine.sandbox(&shared));
    engine.set_key(&shared, "title", "#name# shop").unwrap();
    engine.set_key(&north, "name", "North").unwrap();
    assert_eq!(engine.eval_in::<String>(&north, "#title").unwrap(), "North shop");
    assert_eq!(engine.expand(&south, "#title#").unwrap(), "#name# shop");
    assert_eq!(engine.key(&shared, "name"), None);
}

#[derive(Clone, Default)]
struct Transcript(Rc<RefCell<Vec<u8>>>);

impl Write for Transcript {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn buffered_output_arrives_when_a_call_ends_even_in_an_error() {
    let (mut engine, transcript) = (Engine::new(), Transcript::default());
    engine.set_output(std::io::BufWriter::new(transcript.clone()));
    error_of(&mut engine, "print 1 nowhere");
    assert_eq!(*transcript.0.borrow(), b"1\n");
}

struct Counted(Rc<Cell<usize>>);

impl HostType for Counted {
    const KIND: &str = "counted";
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.update(|drops| drops + 1);
    }
}

#[test]
fn methods_dispatch_on_a_host_type() {
    let mut engine = Engine::new();
    engine.register_method(Counted::KIND, "Drops", |counted: Object<Counted>| counted.0.get());
    engine.context().set("thing", Counted(Rc::new(Cell::new(3)))).unwrap();
    let tenant = engine.sandbox(&engine.context());
    assert_eq!(
        engine.eval_in::<String>(&tenant, "string [ kind? thing Drops thing thing = thing ]").unwrap(),
        "counted 3 true "
    );
    assert!(engine.eval::<Object<Counted>>("1").is_err_and(|error| error.message().contains("counted")));
}

#[test]
fn dropping_an_engine_drops_host_values_in_cycles() {
    let (mut engine, drops) = (Engine::new(), Rc::new(Cell::new(0)));
    let counter = drops.clone();
    engine.register("counted", move || Counted(counter.clone()));
    engine
        .eval::<()>(
            "make: does { it: counted  c: context { get: closure { } { it } } } kept: make loop 9 { make }",
        )
        .unwrap();
    let tenant = engine.sandbox(&engine.context());
    engine.eval_in::<()>(&tenant, "box: ref [ counted ] append! box box").unwrap();
    drop((engine, tenant));
    assert_eq!((drops.get(), Rc::strong_count(&drops)), (11, 1));
}
