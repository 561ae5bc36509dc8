//! The search that can be stopped must find just what the crate's own finds.

use super::{Regexp, Search, Span, groups};

const ATOMS: &[&str] = &[
    "a", "b", "ab", "abc", "ž", ".", "[ab]", "[^a]", r"\w", r"\s", r"\pL", "^", "$", r"\b", r"\B", "(?m:^)",
    "(?m:$)", "(?i:A)", "",
];

fn pattern(random: &mut fastrand::Rng, depth: u8) -> String {
    let kind = if depth == 0 { 0 } else { random.u8(..6) };
    let repeat = ["*", "+", "?", "*?", "+?", "??", "{2}", "{0,2}"][random.usize(..8)];
    match kind {
        0 => ATOMS[random.usize(..ATOMS.len())].into(),
        1 | 2 => pattern(random, depth - 1) + &pattern(random, depth - 1),
        3 => format!("({}|{})", pattern(random, depth - 1), pattern(random, depth - 1)),
        4 => format!("({}){repeat}", pattern(random, depth - 1)),
        _ => format!("(?:{}){repeat}", pattern(random, depth - 1)),
    }
}

/// The matches of the crate's search, and those of ours.
fn both(regexp: &Regexp, text: &str) -> [Vec<Vec<Span>>; 2] {
    let (search, [mut quick, mut stepped]) = (Search::ALL.and_groups(), [Vec::new(), Vec::new()]);
    let keep = |all: &mut Vec<_>, spans: &[Span]| {
        all.push(spans.to_vec());
        Ok(())
    };
    assert!(search.run(&regexp.regex, text, |spans| keep(&mut quick, spans)).is_ok());
    assert!(regexp.search_in_steps(text, search, |spans| keep(&mut stepped, spans)).is_ok());
    [quick, stepped]
}

#[test]
fn both_searches_agree() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..600 {
        let pattern = pattern(&mut random, 3);
        let Ok(regexp) = Regexp::compile(pattern.as_str().into()) else { panic!("{pattern}") };
        for _ in 0..8 {
            let text: String = (0..random.usize(..10))
                .map(|_| ["a", "a", "b", "c", "ž", " ", "\n"][random.usize(..7)])
                .collect();
            let [quick, stepped] = both(&regexp, &text);
            assert_eq!(quick, stepped, "{pattern} in {text:?}");
            for expected in quick {
                let ((start, end), mut spans) = (expected[0].unwrap(), vec![None; expected.len()]);
                let stepper = regexp.stepper.borrow();
                groups::find(stepper.as_ref().unwrap().nfa(), &text, start..end, &mut spans).unwrap();
                assert_eq!(spans, expected, "the groups of {pattern} in {text:?}");
            }
        }
    }
}

#[test]
fn a_match_may_lie_across_two_looks_at_the_limits() {
    for pattern in ["needle|ed", r"\bne+(dle)", "(?s)^(.*)needle( *)", "( +)n"] {
        let Ok(regexp) = Regexp::compile(pattern.into()) else { panic!("{pattern}") };
        for before in [(64 << 10) - 4, (64 << 10) - 1, 64 << 10, 140_000] {
            let [quick, stepped] = both(&regexp, &format!("{}needle needle", " ".repeat(before)));
            assert!(!quick.is_empty() && quick == stepped, "{pattern} after {before}");
        }
    }
}
