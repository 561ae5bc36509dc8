use super::{Lexeme, load, tokens};
use crate::budget::{MAX_NESTING, Refusal};
use crate::value::Value;

fn block(text: &str) -> Value {
    load("test", text).map_err(|error| error.to_string()).unwrap().into()
}

fn complaint(text: &str) -> String {
    let error = load("test", text).err().unwrap_or_else(|| panic!("{text} loads"));
    format!("{error}; {}", error.help.clone().unwrap_or_default())
}

#[test]
fn molded_tokens_load_as_they_were_written() {
    let text = r#"a a: a:: :a ::a ?a 'a + +go* <go*> <*> ... ._+ .go* |_| |_// |go a/b .a/b ?a/b @/@/b -v --all -a|all
        ~(k) </t> #key ## x k #= 1 -2.5 "a\"\n\x01" %a(1).txt file:// me@x.org _ , .[ ( ) ] l[ ]"#;
    let words: Vec<_> = text.split_whitespace().collect();
    assert_eq!(block(text).molded().unwrap().as_str(), format!("{{ {} }}", words.join(" ")));
}

#[test]
fn mistakes_are_named_with_their_fix() {
    for (text, expected) in [
        ("\n1+2", "Missing space in `1+2` (line 2)"),
        ("1+2", "`1 + 2`"),
        ("x:\"a\"", "`x: \"a\"`"),
        ("5.inc", "`5 .inc`"),
        ("\"a\"b", "Missing space"),
        ("“a”", "straight quote"),
        ("a\u{a0}b", "no-break space"),
        ("3,14", "point"),
        ("'a/b", "`?a/b`"),
        ("2024-01-31", "date \"2024-01-31\""),
        ("{ ( }", "parenthesis"),
        ("~(a", "parenthesis"),
        ("\"a", "quote"),
        ("# note", "comment"),
    ] {
        assert!(complaint(text).contains(expected), "{text}: {}", complaint(text));
    }
}

#[test]
fn only_open_brackets_and_backticks_are_incomplete() {
    for (text, expected) in [("{ [ ]", true), ("`a", true), ("\"a", false), ("{ ]", false), ("{ 1+2", false)]
    {
        assert_eq!(load("test", text).err().unwrap().is_incomplete, expected, "{text}");
    }
}

#[test]
fn nesting_loads_up_to_its_limit() {
    let nested = |depth| "{".repeat(depth) + &"}".repeat(depth);
    assert!(load("test", &nested(MAX_NESTING)).is_ok());
    assert!(complaint(&nested(MAX_NESTING + 1)).contains("nested"));
}

#[test]
fn tokens_go_on_after_a_bad_one() {
    let found: Vec<_> = tokens("1+2 ž ; note").collect();
    assert!(matches!(found[0].0, Lexeme::Invalid(_)));
    assert_eq!(found[1..], [(Lexeme::Word("ž"), 4..6), (Lexeme::Comment, 7..13)]);
}

#[test]
fn a_block_that_shares_one_child_is_compared_but_not_shown() {
    let doubled = |leaf| (0..40).fold(block(leaf), |child, _| vec![child.clone(), child].into());
    assert_eq!(doubled("1").equals(&doubled("1")), Ok(true));
    assert_eq!(doubled("1").equals(&doubled("2")), Ok(false));
    assert_eq!(doubled("1").printed().err(), Some(Refusal::TextTooLong));
    assert_eq!(doubled("").molded().err(), Some(Refusal::TextTooLong));
}
