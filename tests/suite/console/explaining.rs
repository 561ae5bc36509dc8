//! `why`, `lc\tree` and `help` in scripts.

use crate::support::script;

#[test]
fn why_marks_the_winner_and_what_it_shadows() {
    let output = script(r"n: 1  box: context { n: 2  inner: context { } }  cc box/inner  why 'n").output();
    let expected = "┌ inner (here)\n├ box\n│   n: [Integer: 2] ← wins\n├ top\n│   n: [Integer: 1] ← shadowed\n\
                    └ root (built-in words)\n";
    assert_eq!(output, expected);
}

#[test]
fn why_folds_calls_and_tells_when_nothing_binds_the_word() {
    let output = script("f: fn { n } { either n = 0 { why 'Read } { f n - 1 } }  f 5000").output();
    assert!(
        output.contains("× 5000") && output.contains("not bound") && output.contains("file-uri"),
        "{output}"
    );
}

#[test]
fn the_tree_opens_each_context_once() {
    let output =
        script(r"box: context { n: 1  me: current  up: parent? }  a: box  m: math  lc\tree").output();
    let expected =
        ".\n├─ a/ → box\n├─ box/\n│  ├─ me/ → box\n│  ├─ n: [Integer: 1]\n│  └─ up/ → .\n└─ m/ (built in)\n";
    assert_eq!(output, expected);
    let deep = script(r"c:: context { }  loop 10000 { c:: context { a: c  b: c } }  lc\tree").output();
    assert!(deep.lines().count() < 100, "{deep}");
}

#[test]
fn help_explains_built_ins_methods_and_functions() {
    assert_eq!(script(r#"f: fn { a b "Adds." } { }  help 'f"#).output(), "f a b\n  Adds.\n");
    for (word, title) in
        [("upper", "upper text\n"), ("sqrt", "math/sqrt "), ("Import", "(method of file-uri)")]
    {
        let output = script(format!("help '{word}")).output();
        assert!(output.contains(title) && output.contains("Example:"), "{output}");
    }
    script("help 'nowhere").fails_with(&["`nowhere` is not bound"]);
}

#[test]
fn help_searches_names_and_then_documentation() {
    let output = script(r#"a: fn { "A Zebra." } { }  zebra: 1  help "zebra""#).output();
    assert_eq!(output, "zebra\n  [Integer: 1]\na\n  A Zebra.\n");
}

#[test]
fn help_leaves_out_the_helpers_of_a_module() {
    let output = script(r#"m: context { _inner: 1  outer: 2 }  help 'm  help "m/""#).output();
    assert!(output.contains("Words:\n  outer\n") && output.contains("m/outer\n"), "{output}");
    assert!(!output.contains("_inner\n"), "{output}");
}
