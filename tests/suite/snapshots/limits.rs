//! Tenants that are large, long, deep or much shared.

use std::time::Duration;

use secale::{Engine, ErrorKind, Limits};

use super::{Tenant, assert_has, moved};
use crate::deadline::watchdog;

fn limited(limits: Limits) -> Tenant {
    let mut engine = Engine::new();
    Tenant { context: engine.sandbox_with(&engine.context(), limits, ()), engine }
}

fn with_memory(bytes: usize) -> Tenant {
    limited(Limits::default().max_memory(bytes))
}

fn on_a_small_stack(body: fn()) {
    let _watchdog = watchdog();
    std::thread::Builder::new().stack_size(256 << 10).spawn(body).unwrap().join().unwrap();
}

#[test]
fn what_is_too_large_is_refused_and_costs_nothing() {
    let codes = [
        "x: range 1 100000",
        r#"x: "ab" loop 20 { x:: x ++ x }"#,
        r"x: matrix\zeros 500 500",
        "x: map range 1 10000 { context { me: current } }",
        r#"x: map range 1 20 { .string .regexp }"#,
    ];
    for code in codes {
        let (bytes, mut small) = (Tenant::below("").with(code).snapshot(), with_memory(1 << 20));
        for _ in 0..3 {
            assert_eq!(small.restore(&bytes).unwrap_err().kind(), ErrorKind::Limit, "{code}");
        }
        assert!(small.context.words().is_empty());
        assert!(small.engine.usage(&small.context).memory() < 4096, "{code}");
        assert_eq!(small.show("length? range 1 50000"), "50000");
    }
}

#[test]
fn what_is_restored_is_charged_to_the_tenant() {
    let mut tenant = with_memory(1 << 20).restored(&Tenant::below("").with("x: range 1 40000").snapshot());
    assert_has(&tenant.show("length? range 1 40000"), &["memory"]);
    assert_eq!(tenant.show("( x:: 0  length? range 1 40000 )"), "40000");
}

#[test]
fn a_nearly_full_tenant_fits_the_same_limit_again() {
    let items = ["1", "n .string", "context { a: n  b: 2 }", "make n", "dict [ \"a\" n ]", "ref [ n ]"];
    for item in items {
        let mut old = with_memory(1 << 20).with("all: ref { }  n: 0  make: fn { k } { closure { } { k } }");
        let full =
            old.engine.eval_in::<()>(&old.context, &format!("forever {{ inc! 'n  append! {item} all }}"));
        assert_eq!(full.unwrap_err().kind(), ErrorKind::Limit);
        let bytes = old.snapshot();
        assert!(with_memory(1100 << 10).restore(&bytes).is_ok(), "{item}");
    }
}

#[test]
fn operations_are_not_counted_but_time_is() {
    let bytes = Tenant::below("").with("x: range 1 300000").snapshot();
    assert_eq!(limited(Limits::default().max_ops(10)).restored(&bytes).snapshot(), bytes);
    let mut hurried = limited(Limits::default().timeout(Duration::from_nanos(1)));
    assert_eq!(hurried.restore(&bytes).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn what_is_shared_is_written_once() {
    let _watchdog = watchdog();
    let codes = [
        "x: { 1 }  loop 200 { x:: [ x x ] }",
        r#"x: 1  loop 200 { x:: dict [ "a" x "b" x ] }"#,
        "x: does { }  loop 200 { x:: does [ ?x ?x ] }",
        r#"s: "ab"  loop 16 { s:: s ++ s }  x: map range 1 10000 { s }"#,
        "s: range 1 10000  x: map range 1 2000 { s:: rest s }  s:: 0",
    ];
    for code in codes {
        let bytes = moved("", code).snapshot();
        assert!(bytes.len() < 200_000, "{code}: {}", bytes.len());
        with_memory(1 << 20).restored(&bytes);
    }
}

#[test]
fn versions_that_share_their_storage_cannot_make_the_host_take_much() {
    let _watchdog = watchdog();
    let dicts = r#"d: dict { }  for range 1 10000 { ::n  d:: change d n .string 0.5 }  x: map range 1 1000 { ::n  change d "1" n }"#;
    let blocks = "b: range 1 100000  x: map range 1 2000 { ::n  b ++ [ n ] }";
    for code in [dicts, blocks] {
        let tenant = with_memory(12 << 20).with(code);
        assert_eq!(tenant.engine.snapshot(&tenant.context).unwrap_err().kind(), ErrorKind::Limit, "{code}");
        assert!(tenant.engine.usage(&tenant.context).memory() <= 12 << 20, "{code}");
    }
}

#[test]
fn long_chains_move() {
    on_a_small_stack(|| {
        let mut parents = moved("", "x: context { first: 1 }  loop 50000 { x:: extends x { } }");
        assert_eq!(parents.show("x/first"), "1");
        moved("", "x: 0  loop 50000 { x:: context { next: x } }");
        moved("", "x: 0  loop 50000 { x:: ref [ x ] }");
        moved("", "wrap: fn { f } { closure { } { ?f } }  x: 0  loop 50000 { x:: wrap ?x }");
    });
}

#[test]
fn data_moves_up_to_the_limit_on_nesting() {
    on_a_small_stack(|| {
        moved("", "x: { }  loop 9990 { x:: [ x ] }");
        assert_has(
            &Tenant::below("").with("x: { }  loop 100000 { x:: [ x ] }").refusal(),
            &["`x`", "too deeply"],
        );
    });
}
