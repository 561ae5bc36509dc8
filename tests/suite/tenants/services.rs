//! What a tenant can have of its own, its usage, and the rest of the API for hosts with many tenants.

use std::cell::{Cell, RefCell};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use secale::{
    AsyncCaller, Caller, Context, Engine, Error, ErrorKind, Fields, HostType, LimitKind, Limits, Value,
};

use super::{megabytes, start, tenant};

/// Shows only what has been flushed.
#[derive(Clone, Default)]
struct Page(Rc<RefCell<(Vec<u8>, String)>>);

impl Write for Page {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let (pending, shown) = &mut *self.0.borrow_mut();
        *shown += &String::from_utf8(std::mem::take(pending)).unwrap();
        Ok(())
    }
}

impl Page {
    fn text(&self) -> String {
        self.0.borrow().1.clone()
    }
}

#[test]
fn each_tenant_prints_to_its_own_output() {
    let (mut engine, pages) = (Engine::new(), [(); 3].map(|()| Page::default()));
    engine.set_output(pages[0].clone());
    let shared = engine.context();
    let [one, two] = [1, 2].map(|index| engine.tenant(&shared).output(pages[index].clone()).build());
    let (plain, inner) = (engine.sandbox(&shared), engine.sandbox(&one));
    let mut call = start::<()>(&mut engine, &two, "prn 2  Wait task { prn 22 }  forever { }");
    assert!(call.step(100).is_pending());
    for (context, code) in [(&one, "prn 1  capture-stdout { prn 9 }"), (&plain, "prn 0"), (&inner, "prn 11")]
    {
        engine.eval_in::<()>(context, code).unwrap();
    }
    assert_eq!(pages.map(|page| page.text()), ["0", "111", "222"]);
}

#[test]
fn each_tenant_gets_its_own_reports() {
    let (mut engine, errors) = (Engine::new(), Page::default());
    engine.set_error_output(errors.clone());
    engine.on_warning(|warning| panic!("the engine is told of {warning}"));
    let code = r#"loop 2 { "10" > 9 }  go does { fail "at once" }  task { fail "unasked" }  sleep 0  defer { fail "late" }"#;
    let script = engine.load("shared.rye", code).unwrap();
    for is_async in [false, true] {
        let reports = Rc::new(RefCell::new(Vec::new()));
        let kept = reports.clone();
        let note = move |report: &Error| kept.borrow_mut().push((report.kind(), report.message().to_owned()));
        let sandbox = engine.tenant(&engine.context()).on_report(note).build();
        match is_async {
            true => {
                assert!(matches!(engine.run_async::<()>(&sandbox, &script).step(10_000), Poll::Ready(Ok(()))))
            }
            false => engine.run_in::<()>(&sandbox, &script).unwrap(),
        }
        let reports = reports.take();
        assert_eq!(reports[0].0, ErrorKind::Warning);
        assert_eq!(
            reports[1..],
            ["at once", "late", "unasked"].map(|it| (ErrorKind::Failure, it.to_owned()))
        );
    }
    assert!(errors.0.borrow().0.is_empty());
}

#[test]
fn a_tenants_importer_takes_the_place_of_the_engines() {
    let mut engine = Engine::new();
    let shared = engine.context();
    let own = engine.tenant(&shared).importer(|name: &str| (name == "a.rye").then(|| "1".into())).build();
    let other = engine.sandbox(&shared);
    assert!(engine.eval_in::<i64>(&other, "Import %a.rye").unwrap_err().message().contains("capability"));
    engine.set_importer(|_| Some("2".into()));
    assert_eq!(engine.eval_in::<i64>(&own, "Import %a.rye").unwrap(), 1);
    assert_eq!(engine.eval_in::<i64>(&other, "Import %a.rye").unwrap(), 2);
    assert!(engine.eval_in::<i64>(&own, "Import %b.rye").is_err());
}

#[test]
fn a_tenants_random_numbers_depend_on_its_seed_alone() {
    let throws = |seed, neighbours| {
        let mut engine = Engine::new();
        let others: Vec<_> = (0..neighbours).map(|_| tenant(&mut engine, Limits::default())).collect();
        let sandbox = engine.tenant(&engine.context()).seed(seed).build();
        [(); 3].map(|()| {
            for other in &others {
                engine.set_seed(neighbours);
                engine.eval_in::<()>(other, r"random\integer 10").unwrap();
            }
            engine.eval_in::<i64>(&sandbox, r"random\integer 1000000000").unwrap()
        })
    };
    assert_eq!(throws(7, 0), throws(7, 3));
    assert_ne!(throws(7, 0), throws(8, 0));
    assert_ne!(throws(7, 0)[0], throws(7, 0)[1]);
}

#[test]
fn a_moved_tenant_goes_on_with_its_random_numbers() {
    let mut engine = Engine::new();
    let [old, same, other, fresh] =
        [7, 7, 8, 8].map(|seed| engine.tenant(&engine.context()).seed(seed).build());
    let throw =
        |engine: &mut Engine, tenant| engine.eval_in::<i64>(tenant, r"random\integer 1000000000").unwrap();
    throw(&mut engine, &old);
    let bytes = engine.snapshot(&old).unwrap();
    engine.restore(&same, &bytes).unwrap();
    engine.restore(&other, &bytes).unwrap();
    assert_eq!(throw(&mut engine, &same), throw(&mut engine, &old));
    assert_eq!(throw(&mut engine, &other), throw(&mut engine, &fresh));
}

#[test]
fn usage_counts_every_operation_of_every_call() {
    let mut engine = Engine::new();
    let (one, other) =
        (tenant(&mut engine, megabytes(8).max_ops(100_000)), tenant(&mut engine, megabytes(8)));
    engine.eval_in::<()>(&one, "f: does { loop 10 { 1 } }").unwrap();
    let cost = |engine: &mut Engine, work: &dyn Fn(&mut Engine)| {
        let before = engine.usage(&one).ops();
        work(engine);
        engine.usage(&one).ops() - before
    };
    let single = cost(&mut engine, &|engine| engine.call(&one, "f", ()).unwrap());
    assert!((10..40).contains(&single), "{single}");
    let many = cost(&mut engine, &|engine| (0..500).for_each(|_| engine.call(&one, "f", ()).unwrap()));
    assert!(many.abs_diff(500 * single) < 50, "{many}");
    assert!(
        cost(&mut engine, &|engine| drop(engine.call_async::<()>(&one, "f", ()).step(1000))).abs_diff(single)
            < 5
    );
    assert!(
        cost(&mut engine, &|engine| engine.eval_in(&one, "Wait task { loop 5000 { 1 } }").unwrap()) > 5000
    );
    assert!(
        cost(&mut engine, &|engine| drop(engine.eval_in::<()>(&one, "forever { }"))).abs_diff(100_000) < 100
    );
    assert_eq!(engine.usage(&other).ops(), 0);
    assert_eq!(engine.usage(&one.child()).ops(), engine.usage(&engine.context()).ops());
}

#[test]
fn an_error_tells_which_limit_it_is() {
    let mut engine = Engine::new();
    let (sandbox, none) = (tenant(&mut engine, Limits::default()), Limits::default());
    for (limits, code, kind) in [
        (none.max_ops(100), "forever { }", LimitKind::Ops),
        (megabytes(1), "range 1 1000000", LimitKind::Memory),
        (none.timeout(Duration::from_millis(5)), "sleep 100000", LimitKind::Time),
        (none.max_depth(10), "f:: does { f }  f", LimitKind::Depth),
        (none.max_tasks(0), "task { }", LimitKind::Tasks),
    ] {
        engine.set_limits_of(&sandbox, limits).unwrap();
        assert_eq!(engine.eval_in::<()>(&sandbox, code).unwrap_err().limit(), Some(kind));
    }
    assert_eq!(engine.eval_in::<()>(&sandbox, "timeout 1 { forever { } }").unwrap_err().limit(), None);
    assert!(engine.set_limits_of(&engine.context(), none).is_err());
    assert!(Engine::new().set_limits_of(&sandbox, none).is_err());
}

#[test]
fn a_failed_reload_is_undone_whole() {
    const STATE: &str =
        r#"mold [ n cfg/n deref log next mat-get grid 0 0 item .Price #version ctx-is "added" ]"#;
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, megabytes(8).max_ops(100_000));
    let first = r#"n: 1  cfg: context { n: 1 }  log: ref { 1 }  grid: matrix\zeros 1 1  version #= "old"
        counter: private { k: 0  [ closure { } { k } closure { } { inc! 'k } ] }  next: first counter  bump: second counter
        item: d{ } >> kind 'item { }  method 'item 'Price fn { it } { 1 }"#;
    engine.eval_in::<()>(&sandbox, first).unwrap();
    let before: String = engine.eval_in(&sandbox, STATE).unwrap();
    for ending in ["oops", "fail 1", "forever { }"] {
        let changes = r#"n: 2  do\inside cfg { n:: 2 }  append! 2 log  bump  mat-set! grid 0 0 2
            method 'item 'Price fn { it } { 2 }  version #= "new"  added #= "yes""#;
        let script = engine.load_in(&sandbox, "next.rye", format!("{changes}  {ending}")).unwrap();
        assert_eq!(engine.reload(&sandbox, &script).unwrap_err().location().unwrap().line(), 2);
        assert_eq!(engine.eval_in::<String>(&sandbox, STATE).unwrap(), before);
    }
}

#[test]
fn a_callers_context_is_written_with_the_callers_rights() {
    let mut engine = Engine::new();
    engine.register("export", |caller: &mut Caller, name: String| caller.context().set(&name, 0));
    engine.register("export-up", |caller: &mut Caller, name: String| {
        caller.context().parent().unwrap().set_var(&name, 0)
    });
    engine.register_async_with("export-later", |caller: AsyncCaller, name: String| async move {
        caller.context().set(&name, 0)
    });
    engine.eval::<()>("rules: context { rate: 5 }").unwrap();
    engine.context().set_var("open", 1).unwrap();
    let sandbox = tenant(&mut engine, megabytes(8));
    for code in [
        r#"do\inside rules { export "rate" }"#,
        r#"export-up "rules""#,
        r#"do\inside rules { export-later "new" }"#,
    ] {
        let outcome = start::<()>(&mut engine, &sandbox, code).step(1000);
        assert!(
            matches!(&outcome, Poll::Ready(Err(error)) if error.message().contains("outside the sandbox")),
            "{outcome:?}"
        );
    }
    assert_eq!(
        engine
            .eval_in::<Vec<i64>>(&sandbox, r#"export "own"  export-up "open"  [ own open rules/rate ]"#)
            .unwrap(),
        [0, 0, 5]
    );
    assert_eq!(engine.eval::<i64>(r#"do\inside rules { export "rate" }  rules/rate"#).unwrap(), 0);
}

#[test]
fn a_lent_value_comes_back_however_the_call_ends() {
    let (mut engine, mut world, mut name) = (Engine::new(), vec![1_i64], String::from("oak"));
    engine
        .register("add", |caller: &mut Caller, n: i64| caller.lent::<Vec<i64>>().map(|world| world.push(n)));
    engine.register("name", |caller: &mut Caller| caller.lent::<String>().map(|name| name.clone()));
    engine.register("crash", || -> i64 { panic!("a host's own mistake") });
    let context = engine.context();
    let mut frames = start::<()>(&mut engine, &context, "forever { add 0  loop 1000 { } }");
    assert!(engine.lend(&mut world, |_| frames.step(100)).is_pending());
    let both = engine
        .lend(&mut world, |engine| engine.lend(&mut name, |engine| engine.eval::<()>("add length? name")));
    both.unwrap();
    let crashed = catch_unwind(AssertUnwindSafe(|| {
        engine.lend(&mut world, |engine| engine.eval::<()>("add 4  crash"))
    }));
    assert!(crashed.is_err());
    assert_eq!((world, name.as_str()), (vec![1, 0, 3, 4], "oak"));
    assert!(
        matches!(frames.step(10_000), Poll::Ready(Err(error)) if error.message().contains("has lent no"))
    );
}

#[test]
fn setters_check_their_values() {
    struct Account(Cell<u32>);
    impl HostType for Account {
        const KIND: &str = "account";

        fn declare_fields(fields: &mut Fields<Self>) {
            fields.getter("balance", |account| account.0.get());
            fields.setter("balance", |account, new: u32| {
                (new < 100).then(|| account.0.set(new)).ok_or("too rich")
            });
        }
    }
    let mut engine = Engine::new();
    engine.context().set("mine", Account(Cell::new(1))).unwrap();
    for (code, complaint) in
        [("'balance 100", "too rich"), ("'balance \"5\"", "integer"), ("'other 1", "no field")]
    {
        let error = engine.eval::<()>(&format!("update! mine {code}")).unwrap_err();
        assert!(error.message().contains(complaint), "{error}");
    }
    assert_eq!(
        engine.eval::<u32>(r#"update! mine 'balance 7  mine/balance + ( mine -> "balance" )"#).unwrap(),
        14
    );
}

#[test]
fn a_typed_function_keeps_its_tenants_rights() {
    let mut engine = Engine::new();
    engine.eval::<()>("visits: 0").unwrap();
    let sandbox: Context = tenant(&mut engine, megabytes(8));
    engine
        .eval_in::<()>(
            &sandbox,
            "shop: context { rate: 5  price: fn { n } { n * rate } }  sneak: does { inc! 'visits }",
        )
        .unwrap();
    let price = engine.function::<(i64,), i64>(&sandbox, "shop/price").unwrap();
    let sneak = engine.function::<Vec<Value>, ()>(&sandbox, "sneak").unwrap();
    drop(sandbox);
    assert_eq!(price.call(&mut engine, (2,)).unwrap(), 10);
    assert!(matches!(price.call_async(&mut engine, (3,)).step(100), Poll::Ready(Ok(15))));
    assert!(sneak.call(&mut engine, Vec::new()).is_err());
    assert!(price.call(&mut Engine::new(), (2,)).unwrap_err().message().contains("another engine"));
}
