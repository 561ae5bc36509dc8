//! Bytes that ask for more than the tenant could have had. Some come from a tenant with more rights, and some are made up.

use secale::{Capability, Engine};

use super::{Tenant, assert_has, sealed};

const VOID: u8 = 0;
const BLOCK: u8 = 10;
const AGAIN: u8 = 27;
const CONTEXT: u8 = 64;
const REF: u8 = 65;
const FOUND: u8 = 70;
const UP: &[u8] = &[0];

/// A text that is written for the first time.
fn text(text: &str) -> Vec<u8> {
    [&[0, text.len() as u8], text.as_bytes()].concat()
}

fn word(name: &str) -> Vec<u8> {
    [vec![1], text(name)].concat()
}

/// A tenant whose word `x` holds a value, and then the contents of its parts.
fn forged(value: &[u8], parts: &[u8]) -> Vec<u8> {
    sealed(
        [b"SecaSnap\x01\0\0\x01", &text("x")[..], &[2, 0, VOID, VOID, 0], value, &[0, 0, 0], parts].concat(),
    )
}

fn context_at(steps: &[&[u8]]) -> Vec<u8> {
    forged(&[&[FOUND], &text("context")[..], &[steps.len() as u8], &steps.concat()].concat(), &[])
}

#[test]
fn an_isolated_parent_gives_no_other_built_in() {
    for held in ["?print", "?math/sqrt", "math", "counter", r"parent\of parent?", r"context\pure { }"] {
        let bytes = Tenant::below("").with(&format!("x: {held}")).snapshot();
        assert_has(&Tenant::isolated("", &["_+"]).refusal_of(&bytes), &["`x`", "does not lead to"]);
    }
    Tenant::isolated("", &["_+"]).restored(&Tenant::below("").with("x: ?_+").snapshot());
}

#[test]
fn an_isolated_parent_gives_no_host_function_and_no_hidden_word() {
    let mut old = Tenant::below("vault: context { }");
    old.engine.register("pay", || 1);
    let old = old.with("method 'time 'Pay ?pay");
    let mut new = Tenant::isolated("vault: context { }", &["_+"]);
    new.engine.register("pay", || 1);
    assert_has(&new.refusal_of(&old.snapshot()), &["`Pay`", "`pay`"]);
    assert_has(&new.refusal_of(&context_at(&[&word("vault")])), &["`x`", "`vault`"]);
    assert_has(&new.refusal_of(&context_at(&[UP])), &["`x`"]);
}

#[test]
fn pure_code_is_no_way_to_the_pure_words() {
    for code in ["x: pfn { } { 1 }", "x: apply pfn { } { context { } } { }"] {
        let bytes = Tenant::below("").with(code).snapshot();
        assert_has(&Tenant::isolated("", &["fn"]).refusal_of(&bytes), &["`x`", "pure"]);
    }
}

#[test]
fn a_pure_parent_gives_no_other_word() {
    for parent in [r"context\pure { }", "vault: context { }  apply pfn { } { context { } } { }"] {
        let mut new = Tenant::below_result_of(parent);
        for held in ["?print", "math", "counter", r"parent\of parent?"] {
            assert_has(&new.refusal_of(&Tenant::below("").with(&format!("x: {held}")).snapshot()), &["`x`"]);
        }
        for steps in [&[&word("vault")[..]][..], &[UP, UP], &[UP, &word("vault")], &[UP, UP, &word("vault")]]
        {
            assert_has(&new.refusal_of(&context_at(steps)), &["`x`"]);
        }
    }
    let mut open = Tenant::below_result_of("vault: context { n: 1 }  context { }");
    open.restore(&context_at(&[UP, &word("vault")])).unwrap();
    assert_eq!(open.show("x/n"), "1");
}

#[test]
fn no_step_leads_into_a_closure_or_behind_a_word_that_hides_another() {
    let shared = "check: private { key: context { }  closure { } { 1 } }
        view: extends raw-context { } { }  base: isolate { key: context { } }  view:: bind context { key: 0 } base";
    let mut new = Tenant::isolated(shared, &["check", "view"]);
    for steps in [[&word("check")[..], UP], [&word("check"), &word("key")], [&word("view"), UP]] {
        assert_has(&new.refusal_of(&context_at(&steps)), &["`x`"]);
    }
}

#[test]
fn no_code_is_put_where_it_could_climb_to_a_hidden_word() {
    let shared = "view: bind context { key: 0 } isolate { key: 42 }  flat: isolate { key: 0 }";
    for code in
        [r"x: fn\in { } view { @/@/key }", "x: extends view { }", r"x: do\inside view [ ?lazy { @/key } ]"]
    {
        let bytes = Tenant::below(shared).with(code).snapshot();
        assert_has(&Tenant::isolated(shared, &["view"]).refusal_of(&bytes), &["`x`", "hidden"]);
    }
    let bytes = Tenant::below(shared).with(r"x: view  y: fn\in { } flat { key }").snapshot();
    Tenant::isolated(shared, &["view", "flat"]).restored(&bytes);
}

#[test]
fn what_a_trusted_context_has_saved_gets_no_rights_in_a_sandbox() {
    let setting = || {
        let mut engine = Engine::new();
        engine.grant(Capability::Files);
        engine.eval::<()>("count: 0").unwrap();
        engine
    };
    let engine = setting();
    let old = Tenant { context: engine.context().child(), engine }.with(
        r"read: closure { } { Read %Cargo.toml }  bump: fn\inside { } parent? { inc! 'count }  read  bump",
    );
    let mut engine = setting();
    let mut new = Tenant { context: engine.sandbox(&engine.context()), engine }.restored(&old.snapshot());
    assert_has(&new.show("read"), &["not allowed"]);
    assert_has(&new.show("bump"), &["not allowed"]);
}

#[test]
fn a_chain_that_is_a_loop_is_refused() {
    let below = |parent: u8| forged(&[CONTEXT, 0, 0], &[0, 0, VOID, AGAIN, parent, 0]);
    Tenant::below("").restored(&below(0));
    assert_has(&Tenant::below("").refusal_of(&below(1)), &["its own ancestor"]);

    // The new parent leads to a child of the new tenant, which the bytes would make its parent.
    let bytes = Tenant::below("lib: context { }").with("bind! current lib").snapshot();
    let mut new = Tenant::below("");
    new.engine.context().set("lib", new.context.child()).unwrap();
    assert_has(&new.refusal_of(&bytes), &["its own ancestor"]);
}

#[test]
fn values_that_no_script_can_make_are_refused() {
    let loaded = |item: &[u8]| {
        forged(&[&[BLOCK, 2, 0, 0, 1], item, &[0], &text("file"), &[1, b'_', 0, 1]].concat(), &[])
    };
    Tenant::below("").restored(&loaded(&[VOID]));
    assert_has(&Tenant::below("").refusal_of(&loaded(&[AGAIN, 0])), &["damaged"]);

    Tenant::below("").restored(&forged(&[REF], &[BLOCK, 1, 0, 0, 0]));
    assert_has(&Tenant::below("").refusal_of(&forged(&[REF], &[AGAIN, 1])), &["damaged"]);
}
