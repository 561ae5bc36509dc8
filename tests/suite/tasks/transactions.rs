//! Transactions among a host's calls.

use std::task::Poll;

use secale::{Caller, Capability, Engine, ErrorKind, Limits, Value};

use super::hosts::{begin, finish};

fn with_database() -> Engine {
    let mut engine = Engine::new();
    engine.grant(Capability::Files);
    let code = r#"db: Open sqlite://:memory: |Exec "create table t (v)"
        add: fn { v } { db .Exec { insert into t values ( ?v ) } }
        kept: does { A1 db .Query "select coalesce(group_concat(v, ' '), 'none') from t" }"#;
    engine.eval::<()>(code).unwrap();
    engine
}

#[test]
fn a_transaction_lasts_from_call_to_call_unless_the_call_that_began_it_fails() {
    let mut engine = with_database();
    let context = engine.context();
    engine.eval::<()>(r#"db .Exec "begin"  add 1"#).unwrap();
    assert!(engine.eval::<()>("add 2  no-such-word").is_err());
    finish(&mut begin::<()>(&mut engine, &context, "add 3")).unwrap();
    engine.eval::<()>(r#"db .Exec "commit""#).unwrap();

    assert!(engine.eval::<()>(r#"db .Exec "begin"  add 4  no-such-word"#).is_err());
    engine.eval::<()>(r#"db .Exec "rollback"  add 5"#).unwrap();

    finish(&mut begin::<()>(&mut engine, &context, r#"db .Exec "begin"  add 6"#)).unwrap();
    finish(&mut begin::<()>(&mut engine, &context, r#"db .Exec "rollback""#)).unwrap();
    assert_eq!(engine.eval::<String>("kept").unwrap(), "1 2 3 5");
}

#[test]
fn async_calls_take_turns_and_one_that_is_dropped_is_rolled_back() {
    let mut engine = with_database();
    let context = engine.context();
    engine.register_async("for-ever", std::future::pending::<i64>);
    let mut holder = begin::<()>(&mut engine, &context, "db .Transaction { add 1  for-ever }");
    assert!(holder.step(100_000).is_pending());
    let mut outsider = begin::<String>(&mut engine, &context, "add 2  kept");
    assert!(outsider.step(100_000).is_pending());
    drop(holder);
    assert_eq!(finish(&mut outsider).unwrap(), "2");
}

#[test]
fn the_host_is_an_outsider_to_a_suspended_call() {
    let mut engine = Engine::new();
    let context = engine.context();
    engine.eval::<()>("c: context { n: 0  m: 0 }  go-on: channel 1").unwrap();
    let inner = context.get::<secale::Context>("c").unwrap();
    let code =
        r#"timeout 1000000 { contexts/atomically c { n:: 5  go-on .Read  fail "no" } } |fix { [ c/n c/m ] }"#;
    let mut holder = begin::<Vec<i64>>(&mut engine, &context, code);
    assert!(matches!(holder.step(100_000), Poll::Pending));
    assert_eq!((inner.get::<i64>("n").unwrap(), engine.eval::<i64>("c/n").unwrap()), (0, 0));
    inner.set("m", 7).unwrap();
    engine.eval::<()>("go-on .Send 1").unwrap();
    assert_eq!(finish(&mut holder).unwrap(), [0, 7]);
}

#[test]
fn a_limit_or_a_failure_undoes_what_a_host_function_has_set() {
    let mut engine = Engine::new();
    engine.register("poke", |caller: &mut Caller| caller.context().set_var("n", 9));
    engine.eval::<()>("c: context { n: 0 }  contexts/atomically c { poke  fail 1 } |disarm").unwrap();
    engine.set_limits(Limits::default().max_ops(10_000));
    let error = engine.eval::<Value>("contexts/atomically c { n:: 1  forever { } }").unwrap_err();
    assert_eq!((error.kind(), engine.eval::<i64>("c/n").unwrap()), (ErrorKind::Limit, 0));
}

#[test]
fn a_sandbox_cannot_lock_what_is_outside_it() {
    let mut engine = Engine::new();
    let context = engine.context();
    engine.eval::<()>("shared: context { n: 0 }  log: ref { }").unwrap();
    let tenant = engine.sandbox(&context);
    let code = r"own: context { held: log }
        contexts/atomically own { in-transaction\any shared { sleep 1000000 } }";
    let mut holder = begin::<()>(&mut engine, &tenant, code);
    assert!(holder.step(100_000).is_pending());
    let mut owner = begin::<i64>(&mut engine, &context, r"append! 1 log  do\inside shared { inc! 'n }");
    assert!(matches!(owner.step(100_000), Poll::Ready(Ok(1))));
}

#[test]
fn a_sandbox_cannot_hold_up_a_transaction_with_a_ref_of_its_own() {
    let mut engine = Engine::new();
    let context = engine.context();
    let shared = context.child();
    shared.set_var("slot", 0).unwrap();
    context.set("shared", shared.clone()).unwrap();
    let tenant = engine.sandbox(&shared);
    let code =
        "own: context { held: ref { } }  change! own/held 'slot  contexts/atomically own { sleep 1000000 }";
    let mut holder = begin::<()>(&mut engine, &tenant, code);
    assert!(holder.step(100_000).is_pending());
    let mut owner = begin::<i64>(&mut engine, &context, "contexts/atomically shared { 1 }");
    assert!(matches!(owner.step(100_000), Poll::Ready(Ok(1))));
}

#[test]
fn a_plain_call_does_not_wait_for_an_async_one() {
    let mut engine = with_database();
    let context = engine.context();
    let mut holder = begin::<()>(&mut engine, &context, "db .Transaction { add 1  loop 1000000 { } }");
    assert!(holder.step(10_000).is_pending());
    engine.eval::<()>("go does { forever { sleep 10 } }  add 2").unwrap();
    finish(&mut holder).unwrap();
    assert_eq!(engine.eval::<String>("kept").unwrap(), "1 2");
}
