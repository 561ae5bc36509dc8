//! What a tenant holds from its parent.

use secale::{Engine, Value};

use super::{Tenant, assert_has, moved};

#[test]
fn links_lead_to_the_new_parent() {
    let old = Tenant::below("rate: 1")
        .with(r"c: context { }  f: closure { } { rate }  g: fn\in { } parent? { rate }");
    assert_eq!(Tenant::below("rate: 2").restored(&old.snapshot()).show("c/rate f g"), "2 2 2");
}

#[test]
fn each_sort_of_value_is_found_again_or_named() {
    let values = [
        "context { }",
        "ref { }",
        "matrix { 1 1 } { 0 }",
        "lazy { 1 }",
        r#"secret "s""#,
        "fn { } { 1 }",
        "partial ?_+ { _ 1 }",
        "kind 'k { }",
    ];
    for value in values {
        let shared = format!("lib: context {{ things: dict [ \"all\" ref [ 0 {value} ] ] }}");
        let mut tenant = moved(&shared, "held: [ second lib/things/all ]");
        assert_eq!(tenant.show("held = [ second lib/things/all ]"), "true", "{value}");
        for other in ["", r#"lib: context { things: dict [ "all" [ 0 1 ] ] }"#] {
            assert_has(
                &Tenant::below(other).refusal_of(&tenant.snapshot()),
                &["`held`", "`lib/things/all/1`"],
            );
        }
    }
}

#[test]
fn what_is_found_stays_the_parents_and_the_rest_is_the_tenants() {
    let code =
        "their-ref: r  their-context: c  their-matrix: m  own-ref: ref { }  own-context: context { n: 1 }
        own-matrix: matrix { 1 1 } { 0 }  k: kind 'k { }";
    let mut tenant = moved("r: ref { }  c: context { n: 1 }  m: matrix { 1 1 } { 0 }", code);
    for change in ["append! 1 X-ref", r"do\inside X-context { inc! 'n }", "mat-set! X-matrix 0 0 1"] {
        assert_has(&tenant.show(&change.replace('X', "their")), &["not allowed"]);
        tenant = tenant.with(&change.replace('X', "own"));
        let inner = tenant.engine.sandbox(&tenant.context);
        assert!(tenant.engine.eval_in::<()>(&inner, &change.replace('X', "own")).is_err());
    }
    tenant.with("converter k k { }");
}

#[test]
fn a_function_of_the_parent_is_the_new_parents_version() {
    let old = Tenant::below("rule: fn { a b } { 1 }").with("mine: ?rule  half: partial ?rule { 0 _ }");
    assert_eq!(
        Tenant::below("rule: fn { a b } { 2 }").restored(&old.snapshot()).show("mine 0 0  half 0"),
        "2 2"
    );
    assert_has(&Tenant::below("rule: fn { a } { 2 }").refusal_of(&old.snapshot()), &["`half`", "arguments"]);
}

#[test]
fn plain_data_and_a_function_that_the_parent_has_let_go_are_copied() {
    let mut old = Tenant::below("xs: { 1 }  rule: fn { } { 1 }").with("ys: xs  mine: ?rule");
    old.engine.eval::<()>("rule:: 0").unwrap();
    assert_eq!(Tenant::below("xs: { 2 }").restored(&old.snapshot()).show("ys mine"), "{ 1 } 1");
}

#[test]
fn a_closure_from_a_shared_factory_moves_unless_it_lies_below_a_private_context() {
    let shared = "lib: context { step: 2  make: closure { n } { closure { } { change! n + step 'n  n } } }
        hidden: private { key: 1  closure { } { closure { } { key } } }";
    assert_eq!(moved(shared, "f: lib/make 10  f").show("f"), "14");
    assert_has(&Tenant::below(shared).with("f: hidden").refusal(), &["`f`", "no path"]);
}

#[test]
fn the_standard_library_is_found_before_it_has_been_loaded() {
    let code = "run: ?contexts/atomically  tally: clone counter  tally/count!";
    assert_eq!(moved("", code).show("tally/count!  run current { 5 }"), "2 5");
}

#[test]
fn a_word_is_found_in_a_chain_of_another_length_and_a_shadowed_one_by_its_place() {
    let old = Tenant::below_result_of("a: context { n: 1 }  context { }").with("mine: a");
    assert_eq!(Tenant::below("a: context { n: 2 }").restored(&old.snapshot()).show("mine/n"), "2");

    let chain = "a: context { n: 1 }  context { a: context { n: 2 } }";
    let bytes = Tenant::below_result_of(chain).with(r"far: @/@/a  top: parent\of parent?").snapshot();
    assert_eq!(Tenant::below_result_of(chain).restored(&bytes).show("far/n top/a/n"), "1 1");
    assert_has(&Tenant::below("a: context { }").refusal_of(&bytes), &["`far`"]);
}

#[test]
fn a_tenant_that_has_changed_its_own_parent_keeps_that_chain() {
    let shared = |n: i64| format!("lib: context {{ n: {n} }}");
    let bytes = Tenant::below(&shared(1)).with("bind! current lib").snapshot();
    let mut new = Tenant::below(&shared(2)).restored(&bytes);
    assert_eq!(new.show("n"), "2");
    assert_eq!(new.snapshot(), bytes);

    let bytes = Tenant::below("n: 1").with("own: 2  plus: ?_+  unbind current").snapshot();
    let mut new = Tenant::below("n: 1").restored(&bytes);
    assert_eq!(new.engine.eval_in::<i64>(&new.context, "plus own 1").unwrap(), 3);
    assert!(new.engine.eval_in::<i64>(&new.context, "n").is_err());
}

#[test]
fn host_functions_are_found_again_by_name() {
    let setting = |factor: i64| {
        let mut engine = Engine::new();
        engine.register("scale", move |n: i64| n * factor);
        engine.context().set("Shift", Value::function("Shift t", "", move |_: Value| factor)).unwrap();
        Tenant { context: engine.sandbox(&engine.context()), engine }
    };
    let bytes = setting(2).with("f: ?scale  method 'time 'Shift ?Shift  g: ?Shift").snapshot();
    let mut new = setting(3).restored(&bytes);
    assert_eq!(new.show("f 1  g 0"), "3 3");
    assert_eq!(new.snapshot(), bytes);
    assert_has(&Tenant::below("").refusal_of(&bytes), &["`f`", "`scale`"]);
}

#[test]
fn a_tenant_below_an_isolated_or_a_pure_context_moves() {
    let words = ["fn", "pfn", "_+", "print"];
    let bytes = Tenant::isolated("", &words)
        .with("f: fn { n } { n + 1 }  g: pfn { n } { n * 2 }  p: ?print")
        .snapshot();
    let mut new = Tenant::isolated("", &words).restored(&bytes);
    assert_eq!(new.engine.eval_in::<i64>(&new.context, "f g 2").unwrap(), 5);

    let pure = r"context\pure { }";
    let bytes = Tenant::below_result_of(pure).with("plus: ?_+  m: math  root: ?math/sqrt").snapshot();
    let mut new = Tenant::below_result_of(pure).restored(&bytes);
    assert_eq!(new.engine.eval_in::<f64>(&new.context, "plus root 4 m/sqrt 9").unwrap(), 5.0);
}
