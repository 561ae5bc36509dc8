//! What a snapshot keeps, beyond what the fixture shows.

use secale::Engine;

use super::{Tenant, assert_has, moved};

#[test]
fn an_empty_tenant_moves() {
    assert!(moved("", "").context.words().is_empty());
}

#[test]
fn words_keep_their_order_and_their_flags() {
    let mut old = Tenant::below("").with("z: 1  a: 2  m: 3  unset! 'z  z: 4  const 'c 5");
    old.engine.set_strict(true);
    old = old.with("strict: 6");
    old.context.set("hosted", 7).unwrap();
    old.context.set_var("open", 8).unwrap();

    let mut new = Tenant::below("").restored(&old.snapshot());
    assert_eq!(new.context.words(), ["a", "m", "z", "c", "strict", "hosted", "open"]);
    assert_eq!(new.show("inc! 'a"), "3");
    assert_has(&new.show("unset! 'c"), &["constant"]);
    assert_has(&new.show("inc! 'strict"), &["constant"]);
    new = new.with("unset! 'strict");

    let inner = new.engine.sandbox(&new.context);
    assert_eq!(new.engine.eval_in::<i64>(&inner, "inc! 'open").unwrap(), 9);
    assert!(new.engine.eval_in::<i64>(&inner, "inc! 'a").is_err());
    let (own, hosts) = (new.engine.load("a", "c: 0").unwrap(), new.engine.load("b", "hosted: 0").unwrap());
    new.engine.reload(&new.context, &own).unwrap();
    assert!(new.engine.reload(&new.context, &hosts).is_err());
}

#[test]
fn closures_share_their_state_as_they_did() {
    let code = "pair: fn { n } { [ closure { } { inc! 'n } closure { } { n } ] }
        a: pair 10  b: pair 20  up: first a  get: second a  other: second b  up";
    assert_eq!(moved("", code).show("up up get other"), "12 13 13 20");
}

#[test]
fn cycles_are_kept() {
    let code = r"r: ref { }  append! [ r ] r  a: context { b: 0 }  b: context { back: a }  do\inside a { b:: @/b }
        me: current  z: lazy { [ z ] }  z !";
    let mut tenant = moved("", code);
    assert_eq!(tenant.show("is-same a a/b/back  is-same me current  type? first z !"), "true true lazyvalue");
}

#[test]
fn contexts_with_the_same_words_stay_apart() {
    let mut tenant = moved("", "all: map { 1 2 3 } { ::n  context { x: n } }  b: second all  c: third all");
    assert_eq!(tenant.show(r"do\inside b { y: 5  inc! 'x }  c/x  length? c  length? b"), "3 3 1 2");
}

#[test]
fn any_decimal_is_kept() {
    let mut tenant = Tenant::below("");
    tenant.context.set("odd", [f64::NAN, f64::INFINITY, -0.0, 5e-324]).unwrap();
    tenant = Tenant::below("").restored(&tenant.snapshot());
    let bits: Vec<_> = tenant.context.get::<Vec<f64>>("odd").unwrap().into_iter().map(f64::to_bits).collect();
    assert_eq!(bits, [f64::NAN, f64::INFINITY, -0.0, 5e-324].map(f64::to_bits));
}

#[test]
fn a_time_keeps_its_zone() {
    let mut old = Tenant::below("").with("t: now");
    assert_eq!(Tenant::below("").restored(&old.snapshot()).show("t .string"), old.show("t .string"));
}

#[test]
fn restoring_runs_no_code() {
    let mut tenant = moved("", "n: 0  seen: 0  on-change 'n { inc! 'seen }  z: lazy { inc! 'seen }  n:: 1");
    assert_eq!(tenant.show("seen  ( n:: 2  seen )  z !"), "1 2 3");
}

#[test]
fn only_the_tenants_own_methods_and_keys_go_along_and_only_to_the_new_tenant() {
    let old = Tenant::below(r#"method 'time 'Theirs fn { t } { 1 }  theirs #= "x""#)
        .with(r#"method 'time 'Mine fn { t } { 2 }  mine #= "y""#);
    let mut new = Tenant::below("").restored(&old.snapshot());
    assert_eq!(new.show("Mine now  ctx-keys"), r#"2 { "mine" }"#);
    assert_has(&new.show("Theirs now"), &["not bound"]);
    assert!(new.engine.eval::<()>("Mine now").is_err());
    assert_eq!(new.engine.key(&new.engine.context(), "mine"), None);
}

#[test]
fn a_snapshot_can_be_restored_twice_in_one_engine() {
    let mut first = Tenant::below("").with("r: ref { 1 }  n: 0");
    let (bytes, second) = (first.snapshot(), first.engine.sandbox(&first.engine.context()));
    first.engine.restore(&second, &bytes).unwrap();
    first.engine.eval_in::<()>(&second, "append! 2 r  inc! 'n").unwrap();
    assert_eq!(first.show("deref r  n"), "{ 1 } 0");
    assert_eq!(first.snapshot(), bytes);
}

#[test]
fn a_plain_child_keeps_what_its_parent_does_not_lead_to() {
    let setting = |size: i64| {
        let mut engine = Engine::new();
        engine.eval::<()>(&format!(r#"shared: context {{ size: {size} }}  k #= "x""#)).unwrap();
        Tenant { context: engine.context().child(), engine }
    };
    let old = setting(1).with("theirs: shared  mine: context { n: 1 }  root: ?math/sqrt");
    old.engine.context().set("child", old.context.clone()).unwrap();
    let mut new = setting(2).restored(&old.snapshot());
    assert_eq!(new.show("theirs/size  mine/n  root 4"), "2 1 2.0");

    let with_key = Tenant::below("").with(r#"k #= "y""#).snapshot();
    assert_has(&setting(1).refusal_of(&with_key), &["string keys"]);
}

#[test]
fn the_engines_own_context_takes_its_methods_and_keys_but_not_the_hosts() {
    let setting = |answer: i64| {
        let mut engine = Engine::new();
        engine.register_method("time", "Host", move |_: secale::Value| answer);
        engine.set_importer(|_: &str| None);
        Tenant { context: engine.context(), engine }
    };
    let old = setting(1).with(r#"method 'time 'Own fn { t } { 7 }  k #= "x"  m: math  c: context { n: 1 }"#);
    let mut new = setting(2).restored(&old.snapshot());
    assert_eq!(new.show("Host now  Own now  #k  is-same m math  c/n"), r#"2 7 "x" true 1"#);
}

#[test]
fn random_numbers_go_on_only_with_the_same_seed() {
    let seeded = |seed| {
        let mut engine = Engine::new();
        Tenant { context: engine.tenant(&engine.context()).seed(seed).build(), engine }
    };
    let draw = r"random\integer 1000000000";
    let mut old = seeded(7).with(draw);
    let bytes = old.snapshot();
    assert_eq!(seeded(7).restored(&bytes).show(draw), old.show(draw));
    assert_eq!(seeded(8).restored(&bytes).show(draw), seeded(8).show(draw));

    let mut other = seeded(7);
    other.engine.restore(&other.context.child(), &bytes).unwrap();
    assert_eq!(other.show(draw), seeded(7).show(draw));
}

#[test]
fn an_importer_is_no_part_of_a_tenant() {
    let mut engine = Engine::new();
    let context = engine.tenant(&engine.context()).importer(|_: &str| Some("vat: 22".to_owned())).build();
    let mut new =
        Tenant { engine, context }.restored(&Tenant::below("").snapshot()).with("Import %rates.rye");
    assert_eq!(new.show("vat"), "22");
    assert_has(&Tenant::below("").restored(&new.snapshot()).show("Import %rates.rye"), &["not allowed"]);
}
