//! Lookup, set-words and bang-functions against a chain of maps.

use std::collections::HashMap;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use secale::Engine;

/// A form of code, with `W` for a word and `N` for a number.
type Step = (&'static str, &'static str, i64);

const FORMS: &[&str] =
    &["W", "W: N", "W:: N", "inc! 'W", "change! N 'W  W", "set N 'W", "unset! 'W", "{", "}"];
/// Each makes a child of the current context.
const OPENERS: &[(&str, &str)] =
    &[("private {", "}"), ("apply does {", "} { }"), ("apply closure { } {", "} { }")];

/// The result of a step, or none for an error.
fn model(chain: &mut [HashMap<&'static str, i64>], (form, word, number): Step) -> Option<i64> {
    let (own, holder) = (chain.len() - 1, chain.iter().rposition(|map| map.contains_key(word)));
    let (place, value) = match form {
        "W" => return Some(chain[holder?][word]),
        "unset! 'W" => return chain[own].remove(word).map(|_| 1),
        "W: N" => (Some(own).filter(|_| holder != Some(own))?, number),
        "W:: N" => (own, number),
        "inc! 'W" => (holder?, chain[holder?][word] + 1),
        "set N 'W" => (holder.unwrap_or(own), number),
        _ => (holder?, number),
    };
    chain[place].insert(word, value);
    Some(value)
}

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn contexts_behave_as_a_chain_of_maps(steps in vec((select(FORMS), select(&["a", "b", "c"][..]), 0..99i64), 0..60)) {
        let (mut chain, mut closers) = (vec![HashMap::new()], Vec::new());
        let (mut program, mut expected) = (String::new(), Vec::new());
        for step @ (form, word, number) in steps {
            if form == "{" {
                let (opener, closer) = OPENERS[number as usize % OPENERS.len()];
                program += opener;
                closers.push(closer);
                chain.push(HashMap::new());
            } else if form != "}" {
                let code = form.replace('W', word).replace('N', &number.to_string());
                program += &format!("append! ( try {{ {code} }} |fix {{ _ }} ) 'seen");
                expected.push(model(&mut chain, step));
            } else if let Some(closer) = closers.pop() {
                program += closer;
                chain.pop();
            }
            program += "\n";
        }
        closers.reverse();
        // The second round runs the code that the first has compiled.
        let program = format!("seen: {{ }}  loop 2 {{ private {{\n{program}{} }} }}  seen", closers.join(" "));
        prop_assert_eq!(Engine::new().eval::<Vec<Option<i64>>>(&program)?, expected.repeat(2), "{}", program);
    }
}
