//! What cannot be kept, and where nothing can be restored.

use secale::{Engine, HostType, Value};

use super::{Tenant, assert_has};

struct Session;

impl HostType for Session {
    const KIND: &str = "session";
}

#[test]
fn a_value_that_cannot_be_kept_is_named_by_its_word() {
    let places = [
        ("s: open", "`s` holds a native of kind session"),
        ("a: context { b: context { s: open } }", "`a/b/s` holds a native of kind session"),
        ("xs: [ 1 [ open ] ]", "`xs` leads to a native of kind session"),
        ("r: ref [ open ]", "`r` leads to a native of kind session"),
        (
            "f: private { s: open  closure { } { s } }",
            "`f` leads to a context whose word `s` leads to a native",
        ),
        ("method 'time 'Use partial ?_+ [ open ]", "the method `Use` of the kind `time` leads to a native"),
        (r#"key: secret "hunter2""#, "`key` holds a secret"),
    ];
    for (code, message) in places {
        let mut tenant = Tenant::below("");
        tenant.engine.register("open", || Session);
        assert_has(&tenant.with(code).refusal(), &["cannot take a snapshot", message]);
    }
}

#[test]
fn a_host_function_that_only_the_tenant_has_is_named() {
    let tenant = Tenant::below("");
    tenant.context.set("own", Value::function("own", "", || 1)).unwrap();
    assert_has(&tenant.refusal(), &["`own`"]);
}

#[test]
fn another_tenants_context_is_named() {
    let mut tenant = Tenant::below("");
    let other = tenant.engine.sandbox(&tenant.engine.context());
    tenant.context.set("other", other).unwrap();
    assert_has(&tenant.refusal(), &["`other`", "made outside"]);
}

#[test]
fn restoring_needs_an_empty_tenant() {
    let bytes = Tenant::below("").with("a: 1").snapshot();
    let codes = [
        ("b: 1", "`b`"),
        ("method 'time 'M fn { t } { }", "`M`"),
        (r#"k #= "x""#, "`k`"),
        ("unbind current", "parent"),
    ];
    for (code, has) in codes {
        assert_has(&Tenant::below("").with(code).refusal_of(&bytes), &["must be empty", has]);
    }
}

#[test]
fn a_context_of_another_engine_or_of_the_built_ins_is_refused() {
    let (mut tenant, other) = (Tenant::below(""), Engine::new());
    let bytes = tenant.snapshot();
    for context in [other.context(), tenant.engine.context().parent().unwrap()] {
        assert!(tenant.engine.snapshot(&context).is_err());
        assert!(tenant.engine.restore(&context, &bytes).is_err());
    }
}

#[cfg(feature = "storage")]
#[test]
fn a_store_is_found_in_the_parent_and_never_copied() {
    let folder = tempfile::tempdir().unwrap();
    let mut engine = Engine::new();
    engine.confine_files(folder.path()).unwrap();
    engine.eval::<()>(r"db: persistent-context %a.db  do\inside db { r: ref { 1 } }").unwrap();
    assert_has(engine.snapshot(&engine.context()).unwrap_err().message(), &["`db`", "persistent"]);
    let db = engine.context().get("db").unwrap();
    assert_has(engine.snapshot(&db).unwrap_err().message(), &["persistent"]);

    let tenant = Tenant { context: engine.sandbox(&engine.context()), engine }.with("r: db/r");
    let mut new = Tenant::below("db: context { r: ref { 2 } }").restored(&tenant.snapshot());
    assert_eq!(new.show("deref r"), "{ 2 }");
}

#[cfg(feature = "tasks")]
#[test]
fn channels_and_tasks_are_named() {
    for value in ["channel 1", "task { 1 }", "mutex"] {
        assert_has(&Tenant::below("").with(&format!("x: {value}")).refusal(), &["`x` holds a native"]);
    }
}

#[cfg(feature = "tasks")]
#[test]
fn a_tenant_with_a_call_under_way_is_refused_but_its_neighbour_is_not() {
    let mut tenant = Tenant::below("").with("n: 1");
    let before = tenant.snapshot();
    let script =
        tenant.engine.load("busy.rye", "contexts/atomically current { n:: 2  sleep 60000 }").unwrap();
    let mut call = tenant.engine.run_async::<()>(&tenant.context, &script);
    assert!(call.step(10_000).is_pending());
    assert_has(&tenant.refusal(), &["async calls"]);
    assert_has(tenant.restore(&before).unwrap_err().message(), &["async calls"]);
    let neighbour = tenant.engine.sandbox(&tenant.engine.context());
    tenant.engine.restore(&neighbour, &before).unwrap();
    assert_eq!(tenant.engine.snapshot(&neighbour).unwrap(), before);
    drop(call);
    assert_eq!(tenant.snapshot(), before);
}

#[cfg(feature = "tasks")]
#[test]
fn a_transaction_that_the_engine_has_open_on_a_tenant_does_not_show() {
    let mut tenant = Tenant::below("").with("c: context { n: 1 }");
    let before = tenant.snapshot();
    tenant.engine.context().set("theirs", tenant.context.get::<Value>("c").unwrap()).unwrap();
    let script = tenant.engine.load("busy.rye", "contexts/atomically theirs { n:: 2  sleep 60000 }").unwrap();
    let mut call = tenant.engine.run_async::<()>(&tenant.engine.context(), &script);
    assert!(call.step(10_000).is_pending());
    assert_eq!(tenant.snapshot(), before);
}
