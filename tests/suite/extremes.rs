//! Values and programs that are very deep, endless or wide. All run on a thread with a small stack.

use secale::{Engine, ErrorKind, Limits, Value};

use crate::deadline::watchdog;

const USES: &str = r"print a
    probe a
    mold a
    string a
    a = b
    a < b
    sort [ a b ]
    unique [ a b ]
    contains [ a ] b
    to-json a
    clone\deep context { it: a }
    deref a
    lc
    why 'a
    lc\tree
    fail [ a ]";

fn on_a_small_stack(test: impl FnOnce(&mut Engine) + Send + 'static) {
    let _watchdog = watchdog();
    let with_engine = || {
        let mut engine = Engine::new();
        engine.set_output(std::io::sink());
        engine.set_error_output(std::io::sink());
        test(&mut engine);
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(with_engine).unwrap().join().unwrap();
}

/// Makes two such values. Every use must end in a result or an error, and then they are collected and dropped.
fn survives(make: &'static str) {
    on_a_small_stack(move |engine| {
        engine.eval::<()>(&format!("make: does {{ {make} }}  a: make  b: make")).unwrap();
        // Memory only bounds how long it takes to find that a text is too long.
        engine.set_limits(Limits::default().max_memory(2 << 30));
        for code in USES.lines() {
            if let Err(error) = engine.eval::<Value>(code) {
                assert!(!error.message().contains("not bound"), "{code}: {error}");
            }
        }
        let value: Value = engine.context().get("a").unwrap();
        assert!(!format!("{value} {value:?}").is_empty());
        #[cfg(feature = "serde")]
        drop(secale::from_value::<serde::de::IgnoredAny>(&value));
        drop(value);
        assert_eq!(engine.eval::<i64>("unset! 'a  loop 2000 { context { me: current } }  1").unwrap(), 1);
    });
}

#[test]
fn a_block_nested_a_million_deep() {
    survives("x:: { }  loop 1000000 { x:: [ x ] }");
}

#[test]
fn every_other_holder_nested_deep() {
    survives("x:: 1  loop 50000 { x:: d[ 'k l[ ref [ x ] ] ] }");
    survives("x:: 1  loop 50000 { x:: context d[ 'k x ] }");
    survives("x:: 1  loop 50000 { x:: table { k } [ x ] }");
    survives("x:: failure 1  loop 50000 { x:: failure\\wrap 2 x }");
    survives("x:: ?inc  loop 50000 { x:: partial ?do [ ?x ] }  [ ?x ]");
    survives("x:: 1  loop 50000 { x:: does [ ?x ] }  [ ?x ]");
}

#[test]
fn a_chain_of_a_million_parents() {
    survives("x:: current  loop 1000000 { x:: extends x { } }  do\\inside x { inc 1 }  x");
}

#[test]
fn a_ref_that_holds_itself() {
    survives("x: ref { }  append! x x  x");
}

#[test]
fn a_context_that_holds_itself() {
    survives("context { me: current  too: [ current ] }");
}

#[test]
fn a_block_that_shares_one_child_many_times() {
    survives("x:: { 1 }  loop 40 { x:: [ x x ] }");
}

#[test]
fn a_flat_expression_of_many_operators_works() {
    on_a_small_stack(|engine| {
        for link in [" + 1", " |+ 1", " .inc", " + one"] {
            let code = format!("one:: 1  0{}", link.repeat(200_000));
            assert_eq!(engine.eval::<i64>(&code).unwrap(), 200_000, "{link}");
        }
    });
}

#[test]
fn deeply_nested_code_gives_a_result_or_an_error() {
    on_a_small_stack(|engine| {
        for (open, close) in [("( ", " )"), ("do { ", " }"), ("if true { ", " }"), ("first [ ", " ]")] {
            let code = format!("{}1{}", open.repeat(9000), close.repeat(9000));
            assert_eq!(engine.eval::<i64>(&code).unwrap(), 1, "{open}");
        }
        assert_eq!(engine.eval::<i64>(&format!("{}0", "inc ".repeat(100_000))).unwrap(), 100_000);
    });
}

/// `B` stands for a block that runs the whole line again, and `F` for a function that does.
const RECURSIONS: &str = r#"do B, with 1 B, evals B, evals\with 1 B, second try-all B, if true B, either true B B
    when 1 B B, whether 1 B B B, switch 1 [ 1 B ], cases 1 [ B B ], pass 1 B, keep 1 B B, wrap B B, all B, any B
    loop 1 B, for { 1 } B, for\ { 1 } 'x B, for\idx { 1 } 'x B, for\kv d{ a 1 } 'x 'y B, while B B, until B B, forever B
    replicate 1 B, produce 1 1 B, produce\while B 1 B, walk { 1 } B, map { 1 } B, map { 1 } F, map\idx { 1 } 'x B
    filter { 1 } B, filter { 1 } F, seek { 1 } B, purge { 1 } B, reduce { 1 2 } 'x B, fold { 1 } 1 F, partition { 1 } B
    group { 1 } B, sort\by { 1 2 } F, sort\by\key { 1 2 } B, max\by { 1 } B, sum\by { 1 } B, intersection\by { 1 } { 1 } F
    update\with! ref { 1 } 0 B, purge! B ref { 1 }, context B, private B, isolate B, extends current B
    clone\ context { } B, do\in current B, do\inx math B, do\inside current B, enter 1 current B, use counter B
    apply F { 1 }, apply partial F { 1 } { }, _! lazy B, fix failure 1 B, fix\else 1 B, continue 1 B, ensure\with 1 B 1
    finally B { }, retry 1 B, timeout 1000000 B, assert B 1, ctx-scope B, capture-stdout B, time-it B
    validate 1 [ 'calc B ], match 1 [ _ B ], gen-column table { a } { 1 } 'b { a } B, do load "do again""#;

#[track_caller]
fn tells_of_depth(engine: &mut Engine, program: &str) {
    let message = engine.eval_in::<String>(&engine.context().child(), program).expect(program);
    assert!(message.contains("depth"), "{program}: {message}");
}

#[test]
fn endless_recursion_through_any_word_is_an_error_that_try_catches() {
    on_a_small_stack(|engine| {
        for line in RECURSIONS.split([',', '\n']) {
            let code = line.replace(" B", " again").replace(" F", " fn { x } again");
            tells_of_depth(engine, &format!("again: {{ {code} }}  try again |cause? |message?"));
        }
    });
}

/// Each level puts a new kind of context on the chain, which lookups must not have to walk again and again.
#[test]
fn endless_recursion_through_calls_and_contexts_in_turn_is_an_error() {
    on_a_small_stack(|engine| {
        for step in ["mkcc 'inner  f", "where table { a } { 1 } { a } { f }", r"do\in context { } { f }"] {
            tells_of_depth(engine, &format!("f: does {{ {step} }}  try {{ f }} |message?"));
        }
    });
}

#[test]
fn observers_and_deferred_blocks_that_start_one_another_come_to_an_end() {
    on_a_small_stack(|engine| {
        assert!(engine.eval::<i64>("n: 0  on-change 'n { inc! 'n }  inc! 'n  n").unwrap() > 1000);
        assert_eq!(engine.eval::<i64>("f: does { defer { f } 1 }  f").unwrap(), 1);
        assert_eq!(engine.eval::<()>("g: does { g }  g").unwrap_err().kind(), ErrorKind::Runtime);
    });
}
