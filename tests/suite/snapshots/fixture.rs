//! The snapshot that the first release wrote, which every later one must read. Never write that file again.

use secale::{Engine, HostType};

use super::{Tenant, assert_has};

pub const FORMAT_1: &[u8] = include_bytes!("../../fixtures/snapshot_format_1.snapshot");
const PARENT: &str = include_str!("../../fixtures/snapshot_format_1_parent.rye");
const TENANT: &str = include_str!("../../fixtures/snapshot_format_1_tenant.rye");

struct Bank;

impl HostType for Bank {
    const KIND: &str = "bank";
}

pub fn empty_tenant() -> Tenant {
    let mut engine = Engine::new();
    engine.register("twice", |n: i64| n * 2);
    engine.context().set("bank", Bank).unwrap();
    engine.eval::<()>(PARENT).unwrap();
    let context = engine.sandbox(&engine.context());
    Tenant { engine, context }
}

fn fresh_tenant() -> Tenant {
    let mut tenant = empty_tenant();
    tenant.context.set("plan", "gold").unwrap();
    tenant.context.set_var("hits", 0).unwrap();
    let script = tenant.engine.load("rules.rye", TENANT).unwrap();
    tenant.engine.run_in::<()>(&tenant.context, &script).unwrap();
    tenant
}

const FACTS: &[(&str, &str)] = &[
    ("doc? limit plan", r#""A tenant with one of everything." 3 "gold""#),
    ("inc! 'limit", "`limit` is a constant and cannot be changed"),
    ("change! 1 'plan", "`plan` is a constant and cannot be changed"),
    (
        "plain",
        r#"{ _ , 1 -2 2.5 "čaj" word set: mod:: :left ::both ?get 'lit + .dot |pipe a/b ?a/b -v|verbose %file.txt ana@example.org }"#,
    ),
    ("brackets = { [ 1 ] ( 2 ) .{ 3 } .[ 4 ] .( 5 ) l{ 6 } d{ k 7 } }  truths", "true { true false }"),
    (r#"point = complex 1 2  type? day  hour? moment  data = bytes "bytes""#, "true date 12 true"),
    (r#"pattern .Is-match "aab"  numbers = vector [ 1 2 3 ]"#, "true true"),
    (r"( mat-set! grid 0 1 7  mat-get same-grid 0 1 )", "7.0"),
    ("length? long  first tail  peek cursor", "40 2 3"),
    ("next-id next-id", "102 103"),
    (r"account/pay 20  account/self/balance  doc\of? account", r#"30 30 "An account.""#),
    ("( add 5  hits )  square 4  halve 5", "5 16 2.5"),
    ("( level:: 2  later !  later !  deref same-log )  known !", r#"{ 1 "forced" } 42"#),
    (
        "message? problem  status? cause? problem  details? rejected",
        r#""outer" 404 dict { name "required" }"#,
    ),
    ("indexes? people  length? people  row/age", r#"{ "name" } 2 30"#),
    (r"do\inside jail { plus 1 2 }  kind? jail  do\inside calm { one + 1 }", "3 isolate! 2"),
    ("Describe warm  ( warm |>> kelvin |-> 'degrees )", r#""20 C" 293"#),
    ("#greeting", r#""Hello, Ana""#),
    (
        "outlet/price 100  price 200  is-same stock shop/stock  kind? ana  start",
        r#"120 240 true person "started""#,
    ),
    ("till = bank  is-same above parent?  double 4  root 9  is-same tools counter", "true true 8 3.0 true"),
];

fn check(mut tenant: Tenant) {
    assert_eq!(tenant.context.words()[..5], ["plan", "hits", "limit", "plain", "brackets"]);
    let shown: Vec<_> = FACTS.iter().map(|(code, _)| (*code, tenant.show(code))).collect();
    let wrong: Vec<_> = shown.iter().zip(FACTS).filter(|(shown, fact)| shown.1 != fact.1).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
    let error = tenant.engine.call::<()>(&tenant.context, "broken", (1,)).unwrap_err();
    assert_has(&error.to_string(), &["rules.rye:31:7"]);
}

#[test]
fn the_facts_hold_for_a_tenant_that_has_never_moved() {
    check(fresh_tenant());
}

#[test]
fn a_snapshot_of_format_1_is_restored() {
    check(empty_tenant().restored(FORMAT_1));
}

#[test]
fn the_same_tenant_gives_the_same_bytes_on_any_thread_and_after_a_move() {
    let bytes = fresh_tenant().snapshot();
    assert!(std::thread::spawn(|| fresh_tenant().snapshot()).join().unwrap() == bytes);
    let tenant = empty_tenant().restored(&bytes);
    assert!(tenant.snapshot() == bytes);
    check(tenant);
}
