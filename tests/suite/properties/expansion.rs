//! The string context against a plain reading of its rules.

use std::collections::BTreeMap;

use proptest::collection::btree_map;
use proptest::prelude::*;
use secale::Engine;

const TEXT: &str = "(#|#a#|#b#|#ž#|#ab#|a|b|ž| ){0,7}";

/// None if a key is met inside its own value.
fn model(text: &str, keys: &BTreeMap<String, String>, open: &[&str]) -> Option<String> {
    let Some((before, rest)) = text.split_once('#') else { return Some(text.into()) };
    match rest.split_once('#') {
        Some((name, _)) if open.contains(&name) => None,
        Some((name, after)) if keys.contains_key(name) => {
            let value = model(&keys[name], keys, &[open, &[name]].concat())?;
            Some(format!("{before}{value}{}", model(after, keys, open)?))
        }
        _ => Some(format!("{before}#{}", model(rest, keys, open)?)),
    }
}

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn expansion_agrees_with_the_model(text in TEXT, keys in btree_map("a|b|ž|ab| |", TEXT, 0..4)) {
        let mut engine = Engine::new();
        let context = engine.context();
        for (key, value) in &keys {
            engine.set_key(&context, key, value)?;
        }
        prop_assert_eq!(engine.expand(&context, &text).ok(), model(&text, &keys, &[]));
    }
}
