//! Checking a script against the context that it will run in.

use secale::{Capability, Context, Engine, LimitKind, Limits};

use super::tenant;

fn findings(engine: &mut Engine, context: &Context, code: &str) -> Vec<String> {
    let script = engine.load("upload.rye", code).unwrap();
    engine.check(context, &script).iter().map(|finding| finding.message().to_owned()).collect()
}

fn shop() -> (Engine, Context) {
    let mut engine = Engine::new();
    engine.register("lookup", |_: i64, _: i64| 1);
    engine.eval::<()>("vat: 20  rules: context { gross: closure { net } { net } }").unwrap();
    let importer = |name: &str| match name {
        "lib/a.rye" => Some("Import %lib/a.rye  helper: fn { x } { x }".to_owned()),
        "broken.rye" => Some("{".into()),
        _ => None,
    };
    let sandbox = engine.tenant(&engine.context()).importer(importer).build();
    engine.eval_in::<()>(&sandbox, "earlier: 1").unwrap();
    (engine, sandbox)
}

#[test]
fn a_correct_script_has_no_findings_and_does_not_run() {
    let (mut engine, sandbox) = shop();
    for code in [
        "price: fn { id } { rules/gross vat + earlier + lookup id 2 }",
        "Import %lib/a.rye  helper 1",
        "c: channel 1  c .Send 1  Read c",
        "method 'item 'Get fn { it } { 1 }  f: fn { it } { it .Get }",
        "f: fn { lookup } { lookup }",
        "a: context { size: fn { x } { x } }  b: context { size: 5  print size }",
        "map { 1 } { + 1 }  with 1 { .print , .print }  { print }",
        "forever { }",
    ] {
        assert_eq!(findings(&mut engine, &sandbox, code), [""; 0], "{code}");
    }
    assert_eq!(sandbox.words(), ["earlier"]);
}

#[test]
fn each_mistake_is_found_once() {
    let (mut engine, sandbox) = shop();
    for (code, expected) in [
        ("print vta", "the word `vta` is not bound"),
        ("rules/gros 1", "`rules` has no word `gros`"),
        ("f: does { lookup 1 }", "`lookup` is missing an argument: it takes 2 arguments and has 1"),
        ("print rules/gross", "`rules/gross` is missing an argument"),
        (
            "f: fn { a b } { a }  if true { 1 .f , 2 }",
            "`.f` is missing an argument: it takes 2 arguments and has 1",
        ),
        ("Read %secret.txt", "without the `files` capability"),
        ("f: does { %secret.txt .Read }", "without the `files` capability"),
        ("Get https://example.org", "without the `network` capability"),
        ("os/env? \"HOME\"", "without the `environment` capability"),
        ("cmd { ls }", "without the `commands` capability"),
        ("Import %Cargo.toml", "the host has no source of that name"),
        ("Import %broken.rye", "closed"),
    ] {
        let found = findings(&mut engine, &sandbox, code);
        assert!(matches!(&found[..], [one] if one.contains(expected)), "{code}: {found:?}");
    }
}

#[test]
fn it_knows_what_this_very_context_sees_and_may_do() {
    let (mut engine, _) = shop();
    engine.grant(Capability::Files);
    let (shared, other) = (engine.context(), tenant(&mut engine, Limits::default()));
    assert_eq!(findings(&mut engine, &shared, "Read %a.txt").len(), 0);
    assert_eq!(findings(&mut engine, &other, "Read %a.txt  earlier").len(), 2);
    let narrow = engine.sandbox(&shared.isolated(["print"]).unwrap());
    assert_eq!(findings(&mut engine, &narrow, "print vat  probe 1").len(), 2);
}

#[test]
fn a_huge_upload_is_checked_within_the_tenants_limits() {
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, Limits::default().max_ops(10_000));
    let script = engine.load("huge.rye", "print nothing ".repeat(500_000)).unwrap();
    assert_eq!(
        engine.check(&sandbox, &script).iter().map(|it| it.limit()).collect::<Vec<_>>(),
        [Some(LimitKind::Ops)]
    );
}
