//! Formatting keeps the meaning of any source, and has nothing to do the second time.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::formatter::holds_for;

const TOKEN: &str = r#"([?'.|:#]|::)?[a-zž]{1,3}|[a-z]{1,2}::?|[a-z]:[a-z]|[?.|]?[a-z]/[a-z]|[-+*/%<>=,_ld.]|-?[0-9]{1,2}|##|#=|~\(k\)|%[a-z](,[a-z]|\(1\))?|https://[a-z]?|me@[a-z]|"[a-z ;{]{0,4}"|`[a-z \t\r\n}"]{0,5}`|;[a-z {"\t]{0,5}(\n|\r\n|\r)"#;
const GAP: &str = "[ \t]{1,4}|[ \t]{0,2}((\n|\r\n|\r)[ \t]{0,5}){1,2}";

fn source() -> impl Strategy<Value = String> {
    let token = (GAP, TOKEN, GAP).prop_map(|(before, token, after)| format!("{before}{token}{after}"));
    let brackets = [("{", "}"), ("[", "]"), ("(", ")"), (" .{", "}"), (" l{", "}"), (" d[", "]")];
    let item = token.prop_recursive(4, 40, 5, move |item| {
        (prop::sample::select(brackets.to_vec()), vec(item, 0..5), any::<bool>()).prop_map(
            |((opener, closer), items, is_tight)| {
                let inside = items.concat();
                let is_tight = is_tight && !inside.contains("#=");
                format!(
                    "{opener}{}{closer}",
                    if is_tight { inside.trim_matches([' ', '\t']) } else { &inside }
                )
            },
        )
    });
    vec(item, 0..6).prop_map(|items| items.concat())
}

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn a_program_keeps_its_meaning(source in source()) {
        prop_assert!(holds_for(&source));
    }

    #[test]
    fn so_does_any_text_that_happens_to_load(source in r#"(\{\}|\(\)|[ald1.:,;#=%" \t\r\n]){0,8}"#) {
        holds_for(&source);
    }
}
