//! No tenant keeps the executor, the tasks or an interrupt from another.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake};
use std::time::Duration;

use secale::{Engine, Error, ErrorKind, LimitKind, Limits, Task};

use super::{megabytes, start, tenant};
use crate::deadline::watchdog;

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::SeqCst);
    }
}

impl Woken {
    fn poll<T>(self: &Arc<Self>, task: &mut Task<T>) -> Poll<Result<T, Error>> {
        self.0.store(false, Ordering::SeqCst);
        std::pin::Pin::new(task).poll(&mut Context::from_waker(&self.clone().into()))
    }

    fn is_set(&self) -> bool {
        self.0.load(Ordering::SeqCst)
    }
}

fn error_of<T: std::fmt::Debug>(outcome: Poll<Result<T, Error>>) -> Error {
    match outcome {
        Poll::Ready(Err(error)) => error,
        other => panic!("no error: {other:?}"),
    }
}

#[test]
fn a_step_ends_inside_what_must_not_be_paused() {
    let _watchdog = watchdog();
    for endless in [
        "n: 0  on-change 'n { forever { tick } }  n:: 1",
        "in-one-turn { forever { tick } }",
        "contexts/atomically context { } { forever { tick } }",
        "Wait task { in-one-turn { in-one-turn { forever { tick } } } }",
        "in-one-turn { eyr { 1000000000 { tick } loop } }",
    ] {
        let (mut engine, ticks) = (Engine::new(), Rc::new(Cell::new(0)));
        let counted = ticks.clone();
        engine.register("tick", move || counted.update(|ticks| ticks + 1));
        let (busy, other) = (tenant(&mut engine, megabytes(8)), tenant(&mut engine, megabytes(8)));
        let mut call = start::<()>(&mut engine, &busy, endless);
        assert!((0..3).all(|_| call.step(1000).is_pending()), "{endless}");
        assert!((1000..100_000).contains(&ticks.get()), "{endless}: {}", ticks.get());
        assert_eq!(engine.eval_in::<i64>(&other, "1").unwrap(), 1);
        assert!(
            engine.eval_in::<i64>(&busy, "1").unwrap_err().message().contains("paused inside"),
            "{endless}"
        );
        drop(call);
        assert_eq!(engine.eval_in::<i64>(&busy, "1").unwrap(), 1);
    }
}

#[test]
fn a_tenants_other_calls_and_tasks_never_see_half_a_turn() {
    let (mut engine, woken) = (Engine::new(), Arc::<Woken>::default());
    let sandbox = tenant(&mut engine, megabytes(8));
    engine.eval_in::<()>(&sandbox, "n: 0  seen: ref { }").unwrap();
    let code = "watcher: task { append! n seen }  in-one-turn { loop 100000 { inc! 'n } }  Wait watcher";
    let (mut writer, mut reader) =
        (start::<()>(&mut engine, &sandbox, code), start::<i64>(&mut engine, &sandbox, "n"));
    assert!(writer.step(1000).is_pending());
    while !woken.is_set() {
        assert!(woken.poll(&mut reader).is_pending());
        drop(writer.step(1000));
    }
    assert!(matches!(woken.poll(&mut reader), Poll::Ready(Ok(100_000))));
    drop(writer.step(1000));
    assert_eq!(engine.eval_in::<Vec<i64>>(&sandbox, "deref seen").unwrap(), [100_000]);
}

#[test]
fn a_short_turn_is_finished_although_its_step_is_over() {
    let mut engine = Engine::new();
    let context = engine.context();
    let mut call = start::<()>(&mut engine, &context, "forever { in-one-turn { loop 500 { 1 } } }");
    for _ in 0..100 {
        assert!(call.step(70).is_pending());
        assert_eq!(engine.eval::<i64>("1").unwrap(), 1);
    }
}

#[test]
fn a_call_that_is_held_back_keeps_its_time_limit() {
    let _watchdog = watchdog();
    let (mut engine, woken) = (Engine::new(), Arc::<Woken>::default());
    let sandbox = tenant(&mut engine, Limits::default());
    let mut holder = start::<()>(&mut engine, &sandbox, "in-one-turn { forever { } }");
    let script = engine.load("one.rye", "1").unwrap();
    assert!(holder.step(1000).is_pending());
    engine.set_limits_of(&sandbox, Limits::default().timeout(Duration::from_millis(20))).unwrap();
    let mut held = engine.run_async::<()>(&sandbox, &script);
    let mut outcome = woken.poll(&mut held);
    while outcome.is_pending() {
        if woken.is_set() { outcome = woken.poll(&mut held) } else { std::thread::yield_now() }
    }
    assert_eq!(error_of(outcome).limit(), Some(LimitKind::Time));
}

#[test]
fn an_interrupt_ends_all_calls_under_way_and_no_later_one() {
    let mut engine = Engine::new();
    engine.register_async("never", std::future::pending::<()>);
    let sandboxes = [tenant(&mut engine, megabytes(8)), tenant(&mut engine, megabytes(8))];
    let mut calls = Vec::new();
    for (code, sandbox) in
        ["never", "sleep 100000", "Wait task { never }", "forever { }"].iter().zip(sandboxes.iter().cycle())
    {
        let (mut call, woken) = (start::<()>(&mut engine, sandbox, code), Arc::<Woken>::default());
        assert!(woken.poll(&mut call).is_pending());
        calls.push((call, woken));
    }
    engine.interrupt_handle().interrupt();
    assert_eq!(engine.eval::<i64>("1").unwrap(), 1);
    let mut later = start::<i64>(&mut engine, &sandboxes[0], "2");
    for (call, woken) in &mut calls {
        assert!(woken.is_set());
        assert_eq!(error_of(woken.poll(call)).kind(), ErrorKind::Interrupted);
    }
    assert!(matches!(later.step(1000), Poll::Ready(Ok(2))));

    engine.interrupt_handle().interrupt();
    assert_eq!(engine.eval::<i64>("1").unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(engine.eval::<i64>("1").unwrap(), 1);
}

#[test]
fn calls_and_tasks_count_against_their_tenant() {
    let mut engine = Engine::new();
    let (few, small) =
        (tenant(&mut engine, Limits::default().max_tasks(3)), tenant(&mut engine, megabytes(1)));
    let mut held: Vec<_> = (0..3).map(|_| start::<()>(&mut engine, &few, "sleep 100000")).collect();
    assert_eq!(error_of(start::<()>(&mut engine, &few, "1").step(10)).limit(), Some(LimitKind::Tasks));
    held.pop();
    assert_eq!(engine.usage(&few).tasks(), 2);
    let error = engine.eval_in::<()>(&few, "try { loop 2 { task { 1 } } }  1").unwrap_err();
    assert_eq!((error.kind(), error.limit()), (ErrorKind::Limit, Some(LimitKind::Tasks)));
    engine.eval_in::<()>(&few, "loop 100 { Wait task { 1 } }").unwrap();

    let script = engine.load("wait.rye", "sleep 100000").unwrap();
    let refusal = (0..100).find_map(|_| {
        let outcome = held.push_mut(engine.run_async(&small, &script)).step(100);
        outcome.is_ready().then(|| error_of(outcome))
    });
    assert_eq!(refusal.unwrap().limit(), Some(LimitKind::Memory));
    drop(held);
    assert_eq!(engine.usage(&engine.context()).tasks(), 0);
}

#[test]
fn a_limit_unlocks_what_its_call_has_locked_and_nothing_else() {
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, Limits::default().max_ops(50_000));
    engine.eval_in::<()>(&sandbox, "m: mutex  kept: mutex |Lock").unwrap();
    for code in [
        "m .Lock  forever { }",
        "Wait task { m .Lock  task { m .Lock }  sleep 0  m .Unlock  in-one-turn { forever { } } }",
    ] {
        assert_eq!(engine.eval_in::<()>(&sandbox, code).unwrap_err().limit(), Some(LimitKind::Ops));
        engine.eval_in::<()>(&sandbox, "m .Lock .Unlock").unwrap();
    }
    let mut runaway = start::<()>(&mut engine, &sandbox, "m .Lock  forever { }");
    assert!(runaway.step(100).is_pending());
    let mut waiter = start::<i64>(&mut engine, &sandbox, "m .Lock  1");
    assert!(waiter.step(100).is_pending());
    assert_eq!(error_of(runaway.step(u64::MAX)).limit(), Some(LimitKind::Ops));
    assert!(matches!(waiter.step(100), Poll::Ready(Ok(1))));
    engine.eval_in::<()>(&sandbox, "m .Unlock  kept .Unlock").unwrap();
}
