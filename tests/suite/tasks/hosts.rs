//! Async words, async calls and stepping.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use secale::{Caller, Context, Engine, Error, ErrorKind, Limits, Task};
use tokio::sync::Barrier;
use tokio::task::{LocalSet, spawn_local};

use crate::deadline::watchdog;

fn block_on<T>(future: impl Future<Output = T>) -> T {
    LocalSet::new()
        .block_on(&tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap(), future)
}

pub fn begin<T: secale::FromValue + 'static>(engine: &mut Engine, context: &Context, code: &str) -> Task<T> {
    let script = engine.load("test.rye", code).unwrap();
    engine.run_async(context, &script)
}

pub fn finish<T>(task: &mut Task<T>) -> Result<T, Error> {
    (0..100_000)
        .find_map(|_| if let Poll::Ready(outcome) = task.step(1000) { Some(outcome) } else { None })
        .unwrap()
}

#[test]
fn many_calls_are_under_way_each_with_its_own_rights() {
    let _watchdog = watchdog();
    // No lookup ends before all have begun.
    let (mut engine, all_begun) = (Engine::new(), Rc::new(Barrier::new(300)));
    engine.register_async("lookup", move |id: i64| {
        let all_begun = all_begun.clone();
        async move {
            all_begun.wait().await;
            id * 10
        }
    });
    engine.register("who", |caller: &mut Caller| caller.data::<i64>().copied());
    engine
        .eval::<()>(
            "rate: 1  handle: fn { id } { [ lookup id  who  either is-error inc! 'rate { 0 } { 1 } ] }",
        )
        .unwrap();
    let tenants = [0, 1].map(|number: i64| {
        engine.sandbox_with(&engine.context(), Limits::default().max_memory(16 << 20), number)
    });
    block_on(async {
        let calls = (0..300)
            .map(|id| spawn_local(engine.call_async::<Vec<i64>>(&tenants[id as usize % 2], "handle", (id,))));
        for (call, id) in Vec::from_iter(calls).into_iter().zip(0..) {
            assert_eq!(call.await.unwrap().unwrap(), [id * 10, id % 2, 0]);
        }
    });
}

#[test]
fn a_busy_script_starves_nobody_and_a_time_out_ends_a_wait() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.register_async("never", std::future::pending::<()>);
    let (top, hurried) = (engine.context(), Limits::default().timeout(Duration::from_millis(20)));
    let hurried = engine.sandbox_with(&top, hurried, ());
    block_on(async {
        let busy = spawn_local(begin::<()>(&mut engine, &top, "forever { }"));
        assert_eq!(begin::<i64>(&mut engine, &top, "sleep 5  6 * 7").await.unwrap(), 42);
        assert_eq!(
            begin::<()>(&mut engine, &hurried, "try { never }").await.unwrap_err().kind(),
            ErrorKind::Limit
        );
        busy.abort();
        assert!(
            begin::<String>(&mut engine, &top, "timeout 5 { never } |message?")
                .await
                .unwrap()
                .contains("timed out")
        );
    });
}

#[test]
fn an_async_word_in_a_plain_call_is_a_clear_error() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.register_async("never", std::future::pending::<()>);
    assert!(engine.eval::<()>("never").unwrap_err().message().contains("`never` is async"));
    assert!(engine.eval::<()>("Wait task { never }").unwrap_err().message().contains("`never` is async"));
}

#[test]
fn a_step_does_about_as_much_as_it_is_given() {
    let _watchdog = watchdog();
    let busy = [
        "forever { inc! 'n }",
        "f: does { forever { inc! 'n } }  f",
        "until { false } { inc! 'n }",
        "f: fn { d } { inc! 'n  if d > 0 { f d - 1  f d - 1 } }  f 60",
        "go does { forever { inc! 'n } }  forever { inc! 'n }",
    ];
    for code in busy {
        let mut engine = Engine::new();
        engine.eval::<()>("n: 0").unwrap();
        let top = engine.context();
        let mut task = begin::<()>(&mut engine, &top, code);
        (0..20).for_each(|_| assert!(task.step(500).is_pending()));
        let rounds = top.get::<i64>("n").unwrap();
        assert!((2000..=10_100).contains(&rounds), "{code}: {rounds}");
    }
}

#[test]
fn limits_hold_across_pauses() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    let tenant = engine.sandbox_with(&engine.context(), Limits::default().max_ops(20_000), ());
    let mut task = begin::<()>(&mut engine, &tenant, "forever { sleep 0 }");
    assert!(task.step(100).is_pending());
    engine.eval::<()>("loop 100000 { 1 }").unwrap();
    assert_eq!(finish(&mut task).unwrap_err().kind(), ErrorKind::Limit);
    assert!(finish(&mut task).unwrap_err().message().contains("already"));

    let mut task = begin::<()>(&mut engine, &tenant, "sleep 10000");
    assert!(task.step(100).is_pending());
    engine.interrupt_handle().interrupt();
    assert_eq!(finish(&mut task).unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn dropping_a_call_cancels_it() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.eval::<()>("cleaned: 0  room: context { a: 1 }").unwrap();
    let top = engine.context();
    let code = r"defer { inc! 'cleaned  sleep 600000 }  go does { defer { inc! 'cleaned  forever { } }  sleep 600000 }  do\in room { forever { } }";
    let mut task = begin::<()>(&mut engine, &top, code);
    assert!(task.step(20_000).is_pending());
    assert!(engine.eval::<i64>("a").is_err());
    drop((task, begin::<()>(&mut engine, &top, "inc! 'cleaned")));
    assert_eq!(engine.eval::<i64>("cleaned").unwrap(), 2);

    let held =
        Rc::new(RefCell::new(Some(begin::<()>(&mut engine, &top, "defer { inc! 'cleaned }  forever { }"))));
    assert!(held.borrow_mut().as_mut().unwrap().step(100).is_pending());
    engine.register("drop-it", move || drop(held.take()));
    engine.eval::<()>("drop-it").unwrap();
    assert_eq!(engine.eval::<i64>("cleaned").unwrap(), 3);
}

#[test]
fn dropping_the_engine_unwinds_its_suspended_tasks() {
    let _watchdog = watchdog();
    let (mut engine, witness) = (Engine::new(), Rc::new(()));
    let held = witness.clone();
    engine.register_async("hold", move || {
        let held = held.clone();
        async move {
            std::future::pending::<()>().await;
            drop(held)
        }
    });
    let top = engine.context();
    let mut task = begin::<()>(
        &mut engine,
        &top,
        "f: fn { n } { either n = 0 { hold } { f n - 1 } }  loop 5 { go does { f 3000 } }  hold",
    );
    assert!(task.step(1_000_000).is_pending());
    assert_eq!(Rc::strong_count(&witness), 8);
    drop(engine);
    assert_eq!(Rc::strong_count(&witness), 1);
    assert!(finish(&mut task).unwrap_err().message().contains("dropped"));
}

#[test]
fn calls_of_one_tenant_share_a_mutex_and_still_find_a_deadlock() {
    let _watchdog = watchdog();
    let (mut engine, inside) = (Engine::new(), Rc::new(Cell::new(0)));
    engine.register_async("work", move || {
        let inside = inside.clone();
        async move {
            assert_eq!(inside.replace(1), 0);
            tokio::task::yield_now().await;
            inside.set(0);
        }
    });
    engine
        .eval::<()>(
            "lock: mutex  handle: does { Lock lock  work  Unlock lock  1 }  stall: does { Read channel 0 }",
        )
        .unwrap();
    block_on(async {
        let calls = ["stall", "handle", "handle", "handle", "stall"]
            .map(|name| spawn_local(engine.call_async::<i64>(&engine.context(), name, ())));
        let mut outcomes = Vec::new();
        for call in calls {
            outcomes.push(call.await.unwrap().map_err(|error| error.message().starts_with("deadlock")));
        }
        assert_eq!(outcomes, [Err(true), Ok(1), Ok(1), Ok(1), Err(true)]);
    });
}

#[test]
fn a_panic_in_a_task_reaches_the_host() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.register("explode", || -> i64 { panic!("on purpose") });
    let (top, code) = (engine.context(), "go does { sleep 600000 }  go does { explode }  sleep 600000");
    assert!(catch_unwind(AssertUnwindSafe(|| engine.eval::<()>(code))).is_err());
    let mut task = begin::<()>(&mut engine, &top, code);
    assert!(catch_unwind(AssertUnwindSafe(|| finish(&mut task))).is_err());
    drop(task);
    assert_eq!(engine.eval::<i64>("Wait task { 1 + 1 }").unwrap(), 2);
}

#[test]
fn a_task_cannot_leave_its_sandbox() {
    let _watchdog = watchdog();
    let mut engine = Engine::new();
    engine.eval::<()>("rate: 5  shared: channel 1").unwrap();
    let tenant = engine.sandbox(&engine.context());
    for code in
        [r"Wait do\inside parent? { task { inc! 'rate } }", "Send shared 1", "Wait task { Read %Cargo.toml }"]
    {
        assert!(engine.eval_in::<()>(&tenant, code).unwrap_err().message().contains("not allowed"), "{code}");
    }
}
