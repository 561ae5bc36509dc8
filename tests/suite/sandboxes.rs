//! A test for each route by which code might leave its sandbox.

use secale::{Capability, Context, Engine, ErrorKind, Value};

const SHARED: &str = r#"
doc! "Shared."
count: 1
names: { "a" }
cell: ref { 1 }
sheet: ref table { a } { 1 }
box: context { size: 2  grow: closure { } { inc! 'size }  put: modder { n } { size:: n } }
bump: does { inc! 'count }
later: lazy { inc! 'count }
point: kind 'point { x: optional 0 integer }
title #= "Shop"
"#;

/// Gives a text that changes with anything that the routes aim at.
const STATE: &str = r#"mold [
    lc\data count names cell length? sheet doc? box/size lc\data\ box doc\of? box is-same current parent\of box
    lc\data\ math length? parent? ctx-keys #title counter/count? collector/collected? capture-stdout { lk lg 'time }
]"#;

fn shared_engine() -> (Engine, Context) {
    let mut engine = Engine::new();
    engine.eval::<()>(SHARED).unwrap();
    engine.eval::<()>(STATE).unwrap();
    let shared = engine.context();
    (engine, shared)
}

/// Runs each line in a new sandbox, checks that the shared state is as it was, and gives the outcomes.
#[track_caller]
fn attempts(lines: &str) -> Vec<(&str, Result<Value, secale::Error>)> {
    let (mut engine, shared) = shared_engine();
    let before: String = engine.eval(STATE).unwrap();
    let attempt = |line| {
        let sandbox = engine.sandbox(&shared);
        let outcome = engine.eval_in(&sandbox, line);
        assert_eq!(engine.eval::<String>(STATE).unwrap(), before, "{line}");
        (line, outcome)
    };
    lines.lines().map(attempt).collect()
}

#[track_caller]
fn is_refused(lines: &str) {
    for (line, outcome) in attempts(lines) {
        let error = outcome.expect_err(line);
        assert_eq!(error.kind(), ErrorKind::Failure, "{line}: {error}");
        assert!(error.message().contains("sandbox"), "{line}: {error}");
    }
}

#[track_caller]
fn is_true_inside_only(lines: &str) {
    for (line, outcome) in attempts(lines) {
        assert!(outcome.and_then(|value| value.to::<bool>()).expect(line), "{line}");
    }
}

#[test]
fn a_sandbox_reads_all_that_its_parent_sees() {
    is_true_inside_only(
        r#"[ count @/count box/size first cell #title math/sqrt 4 ] = { 1 1 2 1 "Shop" 2.0 }
        ( do\in box { size } ) = ( do\inside box { size } )
        count:: count + 1  count = 2
        mine: clone box  mine/grow  mine/size = 3
        inc! 'count |fix { true }"#,
    );
}

#[test]
fn not_by_a_bang_function() {
    is_refused(
        r#"inc! 'count
        change! 5 'count
        set 5 'count
        append! "b" 'names
        update! 'names 0 "b"
        sort! 'names
        loop 100 { inc! 'count }
        do\in box { inc! 'size }"#,
    );
}

#[test]
fn not_by_a_shared_function() {
    is_refused("bump\nbox/grow\nbox/put 5\napply fn\\inside { size } box { } { 5 }\n_! later");
}

#[test]
fn not_by_parent() {
    is_refused(
        r"do\inside parent? { count:: 5 }
        do\inside parent? { new: 5 }
        do\inside parent? { var 'new 5 }
        do\inside parent? { unset! 'count }
        do\inside parent\of parent? { new: 5 }",
    );
}

#[test]
fn not_by_a_path_to_the_parent() {
    is_refused("@/bump\ndo\\inside @/box { size:: 5 }\nappend! 2 @/cell");
}

#[test]
fn not_by_whereis() {
    is_refused("do\\inside second whereis 'count { count:: 5 }\ndo\\inside second whereis 'print { new: 5 }");
}

#[test]
fn not_by_do_inside() {
    is_refused(
        r"do\inside box { size:: 5 }
        do\inside math { new: 5 }
        do\inside box { set { 5 } { size } }
        do\inside box { mkcc 'new }
        do\inside box { do\in current { size:: 5 } }",
    );
    is_true_inside_only(r"try\in box { size:: 5 } |is-error");
}

#[test]
fn not_by_bind() {
    is_refused("bind! box current\nanchor! box\nbind! parent? raw-context { }");
}

#[test]
fn not_by_unbind() {
    is_refused("unbind box\nunbind parent?\nunbind math");
}

#[test]
fn not_by_cc() {
    is_refused("cc box  size:: 5\nccp  count:: 5\nccp  mkcc 'new");
    is_true_inside_only("cc box  size = 2");
}

#[test]
fn not_by_doc() {
    is_refused("do\\inside box { doc! \"mine\" }\nccp  doc! \"mine\"");
}

#[test]
fn not_by_on_change() {
    is_refused("do\\inside parent? { on-change 'count { } }");
}

#[test]
fn not_by_method() {
    is_true_inside_only("method 'time 'Era fn { t } { true }  Era now\nmethod 'new 'It does { }  true");
}

#[test]
fn not_by_a_shared_ref() {
    is_refused(
        "append! 2 cell\nappend! 2 'cell\nmine: cell  loop 100 { append! 2 'mine , 1 }\nupdate! cell 0 2\n\
         remove-last! cell\nadd-rows! sheet { 2 }",
    );
}

#[test]
fn not_by_counter_or_collector() {
    is_refused("counter/count!\ncollector/collect! 1");
    is_true_inside_only("use counter { count! count! } |= 2");
}

#[test]
fn not_by_the_string_context() {
    is_true_inside_only("title #= \"Mine\"  #title = \"Mine\"\nctx-unset 'title  #title = \"Shop\"");
}

#[test]
fn not_by_a_path_to_a_capability() {
    let (mut engine, shared) = shared_engine();
    engine.grant(Capability::Files);
    engine.grant(Capability::Environment);
    engine.eval::<()>("peek-env: closure { } { os/env? \"PATH\" }").unwrap();
    for code in ["math/Read %x", "do\\inside math { Read %x }", "math/os/cwd?", "box/os/ls", "peek-env"] {
        let sandbox = engine.sandbox(&shared);
        let error = engine.eval_in::<Value>(&sandbox, code).unwrap_err();
        assert!(
            ["capability", "not bound"].iter().any(|why| error.message().contains(why)),
            "{code}: {error}"
        );
    }
}

#[test]
fn sandboxes_do_not_see_one_another() {
    let (mut engine, shared) = shared_engine();
    let (north, south) = (engine.sandbox(&shared), engine.sandbox(&shared));
    engine.eval_in::<()>(&north, "mine: 1  mine #= 1  method 'time 'Mine fn { t } { 1 }  cc box").unwrap();
    let seen = "[ is-error try { mine }  is-error try { Mine now }  not ctx-is 'mine  is-error ccb ]";
    assert_eq!(engine.eval_in::<Vec<bool>>(&south, seen).unwrap(), [true; 4]);
    assert_eq!(engine.eval_in::<Vec<bool>>(&north, seen).unwrap()[..3], [false; 3]);
}

#[test]
fn a_host_function_and_an_open_word_carry_a_change_out() {
    let (mut engine, shared) = shared_engine();
    shared.set_var("visits", 0).unwrap();
    let home = shared.clone();
    engine.register("report", move |score: i64| home.set("score", score));
    let sandbox = engine.sandbox(&shared);
    engine.eval_in::<()>(&sandbox, "loop 3 { inc! 'visits }  report 7").unwrap();
    assert_eq!(engine.eval::<Vec<i64>>("[ visits score ]").unwrap(), [3, 7]);
}

#[test]
fn a_sandbox_changes_only_its_own_matrices_and_its_own_stack() {
    let mut engine = Engine::new();
    engine.eval::<()>(r"grid: matrix\eye 1 , eyr { 7 }").unwrap();
    let sandbox = engine.sandbox(&engine.context());
    assert!(engine.eval_in::<Value>(&sandbox, "mat-set! grid 0 0 5").is_err());
    assert_eq!(engine.eval_in::<f64>(&sandbox, "grid * 1 |mat-set! 0 0 5 |sum").unwrap(), 5.0);
    assert_eq!(engine.eval_in::<i64>(&sandbox, r"length? eyr\full { 1 }").unwrap(), 1);
    assert_eq!(engine.eval::<String>(r"mold [ sum grid eyr\full { } ]").unwrap(), "{ 1.0 { 7 } }");
}
