//! The limits that a host sets, and both sides of the fixed ones in `docs/limits.md`.

use std::time::Duration;

use secale::{Engine, Error, ErrorKind, Limits, Value};

use crate::deadline::watchdog;

/// Ways to go on for ever, and to try to survive being stopped.
const ENDLESS: &str = r#"forever { }
    while { true } { }
    loop 9223372036854775807 { }
    d:: d{ } while { true } { d:: change d "k" 1 }
    s:: "" while { true } { s:: s ++ "" }
    forever { try { forever { } } }
    forever { timeout 100000 { forever { } } |disarm }
    persist { forever { } }
    finally { forever { } } { forever { } }
    f: does { defer { forever { } } forever { } } f
    defer { forever { } }
    n: 0 on-change 'n { forever { } } inc! 'n
    max-ops! 0 reset-ops forever { reset-ops }
    sleep 100000000
    xs: range 1 20000 forever { sort randomize xs }
    b:: { } loop 40 { b:: [ b b ] } forever { try { unpack b } }"#;

/// Ways to take memory.
const GREEDY: &str = r##"range 1 50000000
    s:: "x" forever { s:: s ++ s }
    b:: { 1 } forever { b:: b ++ b }
    b:: { } forever { b:: [ b ] }
    b:: { } forever { ::i append! string i 'b }
    d:: d{ } forever { ::i d:: change d string i i }
    c:: current forever { c:: extends c { } }
    forever { ::i set 1 word "w" ++ i }
    forever { ::i ctx-set string i i }
    forever { defer { } }
    forever { cc current }
    f: does { f } forever { try { f } }
    k0 #= "0123456789" loop 8 { ::i ctx-set "k" ++ ( i + 1 ) join replicate 8 { "#k" ++ i ++ "#" } } #k8
    b:: { } loop 40 { b:: [ b b ] } forever { try { mold b } }
    capture-stdout { forever { print "0123456789012345678901234567890123456789" } }"##;

fn limited(limits: Limits) -> Engine {
    let mut engine = Engine::new();
    engine.set_limits(limits);
    engine
}

#[track_caller]
fn stops_each(engine: &mut Engine, programs: &str, limit: &str) {
    let _watchdog = watchdog();
    for program in programs.lines() {
        let sandbox = engine.sandbox(&engine.context());
        let error = engine.eval_in::<Value>(&sandbox, program).expect_err(program);
        assert!(error.kind() == ErrorKind::Limit && error.message().contains(limit), "{program}: {error}");
        drop(sandbox);
        assert_eq!(engine.eval::<i64>("sum range 1 10").expect(program), 55);
    }
}

#[test]
fn nothing_outlasts_the_limit_on_operations() {
    stops_each(&mut limited(Limits::default().max_ops(10_000)), ENDLESS, "operations");
}

#[test]
fn nothing_outlasts_the_limit_on_time() {
    stops_each(&mut limited(Limits::default().timeout(Duration::from_millis(300))), ENDLESS, "time");
}

#[test]
fn nothing_passes_the_limit_on_memory() {
    stops_each(&mut limited(Limits::default().max_memory(8 << 20)), GREEDY, "memory");
}

#[test]
fn a_script_cannot_lift_or_catch_the_limit_on_depth() {
    let mut engine = limited(Limits::default().max_depth(50));
    stops_each(&mut engine, "max-call-depth! 1000  f: does { f }  try { f }", "depth");
    engine.eval::<()>("down: fn { n } { either n = 1 { call-depth? } { down n - 1 } }").unwrap();
    assert_eq!(engine.eval::<i64>("down 50").unwrap(), 50);
    stops_each(&mut engine, "down 51", "depth");
}

#[test]
fn another_thread_can_interrupt_anything() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    let handle = engine.interrupt_handle();
    engine.register("call-for-help", move || {
        let handle = handle.clone();
        std::thread::spawn(move || handle.interrupt());
    });
    for program in ENDLESS.lines() {
        let error = engine.eval_in::<Value>(&engine.context().child(), &format!("call-for-help {program}"));
        assert_eq!(error.expect_err(program).kind(), ErrorKind::Interrupted, "{program}");
    }
}

#[test]
fn the_operations_are_counted_anew_for_each_call() {
    let mut engine = limited(Limits::default().max_ops(1000));
    assert!((0..20).all(|_| engine.eval::<i64>("loop 300 { + 1 }").is_ok()));
    stops_each(&mut engine, "loop 3000 { + 1 }", "operations");
}

#[test]
fn cycles_do_not_count_against_the_limit_on_memory() {
    let program = "make: does { c: context { n: 1  get: closure { } { n } }  c/get }  loop 50000 { make }";
    assert_eq!(limited(Limits::default().max_memory(1 << 20)).eval::<i64>(program).unwrap(), 1);
}

/// Checks that `code` works with `N` at the limit, and gives the error of one more.
#[track_caller]
fn past(limit: usize, code: &str) -> Error {
    let run = |n: usize| Engine::new().eval::<()>(&code.replace('N', &n.to_string()));
    run(limit).unwrap();
    run(limit + 1).unwrap_err()
}

#[test]
fn calls_nest_up_to_the_fixed_limit() {
    let code = "down: fn { n } { either n = 1 { 1 } { 1 + down n - 1 } }  down N";
    assert!(past(250_000, code).message().contains("250000"));
}

#[test]
fn borrowed_parents_nest_up_to_the_fixed_limit() {
    let code = r"down: fn { n } { do\inx math { either n = 1 { exit 0 } { down n - 1 } } }  down";
    let end = |depth| Engine::new().eval::<()>(&format!("{code} {depth}")).unwrap_err();
    assert_eq!(end(5000).kind(), ErrorKind::Exit(0));
    assert!(end(5001).message().contains("5000"));
}

#[test]
fn imports_nest_up_to_the_fixed_limit() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("self.rye"), "if ( dec! 'left ) > 0 { Import %self.rye }").unwrap();
    let mut engine = Engine::new();
    engine.confine_files(folder.path()).unwrap();
    engine.eval::<()>("left:: 200  Import %self.rye").unwrap();
    assert!(engine.eval::<()>("left:: 201  Import %self.rye").unwrap_err().message().contains("200"));
}

#[test]
fn values_nest_up_to_the_fixed_limit() {
    assert!(past(10_000, "b:: 1  loop N { b:: [ b ] }  mold b").message().contains("10000"));
    let source = r#"load ( join replicate N { "{" } ) ++ join replicate N { "}" }"#;
    assert!(past(10_000, source).message().contains("nested"));
    let json = r#"parse-json ( join replicate N { "[" } ) ++ join replicate N { "]" }"#;
    assert!(past(10_000, json).message().contains("nested"));
}

#[test]
fn strings_grow_up_to_the_fixed_limit() {
    let code = r#"s:: "x"  loop 28 { s:: s ++ s }  s ++ ( s ++ head "xx" N )"#;
    assert!(past(0, code).message().contains("512 MiB"));
}

#[test]
fn source_loads_up_to_the_fixed_limit() {
    let mut source = vec![b' '; 512 << 20];
    source[0] = b';';
    assert!(Engine::new().load("large.rye", &source).is_ok());
    source.push(b' ');
    assert!(Engine::new().load("large.rye", &source).unwrap_err().message().contains("512 MiB"));
}

#[test]
fn collections_grow_up_to_the_fixed_limit() {
    assert!(past(100_000_000, "range 1 N").message().contains("100000000"));
    assert_eq!(Engine::new().eval::<()>("range 1 9000000000").unwrap_err().kind(), ErrorKind::Failure);
}

#[test]
fn keys_are_as_long_and_as_nested_as_the_fixed_limits() {
    assert!(past(64, r#"ctx-set ( join replicate N { "ž" } ) 1"#).message().contains("64"));
    let nested = r##"loop N { ::i ctx-set string i "#" ++ ( i + 1 ) ++ "#" }  ctx "#0#""##;
    assert!(past(16, nested).message().contains("16"));
}

#[test]
fn work_that_cannot_be_stopped_is_refused_by_its_size() {
    let mut engine = Engine::new();
    engine.set_limits(Limits::default().timeout(Duration::from_secs(30)));
    let error = engine.eval::<Value>(r#"regexp "(?i)" ++ repeat "[\\Wa]" 12000"#).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Failure), "{error}");
    assert!(error.to_string().contains("12000 large classes would take longer than the limit"), "{error}");
}

#[test]
fn a_limit_stops_a_long_regexp_search_itself() {
    let (mut engine, _watchdog) = (Engine::new(), watchdog());
    engine.eval::<()>(r#"text: join map range 1 200000 { random { "a" "b" } }  1"#).unwrap();
    engine.set_limits(Limits::default().max_ops(5_000));
    let error = engine.eval::<Value>(r#"Is-match regexp "a[ab]{1000}c" text"#).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Limit), "{error}");
}
