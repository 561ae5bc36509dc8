//! What is written reads back: source, JSON and CSV.

use proptest::collection::{btree_map, vec};
use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
use proptest::prelude::*;
use secale::{Engine, IntoValue, Value};

const TEXT: &str = "(?s)(.|[\"'`\\\\,;\t\r\n {}#]){0,8}";
const TOKEN: &str = r"([?'.|:]|::)?[a-zA-Zž][a-z0-9?!\\-]{0,4}|[a-z]{1,3}::?|[?.|]?[a-z]/[a-z]|@/a|[-+*/<>=,_]|\+\+|->|%[a-z]\.txt|https://[a-z]\.org/\?q=1|me@[a-z]\.org|--[a-z]{2}|#[a-z]|[\[] a [\]]|\( 1 \)";

fn value(it: impl IntoValue) -> Value {
    it.into_value().unwrap()
}

fn scalars() -> impl Strategy<Value = Value> {
    let decimals = POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO;
    prop_oneof![any::<i64>().prop_map(value), decimals.prop_map(value), TEXT.prop_map(value)]
}

fn code() -> impl Strategy<Value = Value> {
    let token = TOKEN.prop_map(|token| Engine::new().eval(&format!("first {{ {token} }}")).unwrap());
    prop_oneof![scalars(), token].prop_recursive(4, 40, 6, |item| vec(item, 0..6).prop_map(value))
}

fn data() -> impl Strategy<Value = Value> {
    // JSON has one kind of number, so a whole decimal reads back as an integer.
    let is_whole_decimal = |it: &Value| it.type_name() == "decimal" && it.to::<f64>().unwrap().fract() == 0.0;
    let scalars = scalars().prop_filter("a whole decimal", move |it| !is_whole_decimal(it));
    prop_oneof![scalars, any::<Option<bool>>().prop_map(value)].prop_recursive(4, 60, 16, |item| {
        prop_oneof![
            vec(item.clone(), 0..6).prop_map(|items| apply("list it", value(items))),
            btree_map(TEXT, item, 0..16).prop_map(value),
        ]
    })
}

/// A CRLF inside a field reads as LF.
fn cell() -> impl Strategy<Value = String> {
    TEXT.prop_filter("a CRLF", |text| !text.contains("\r\n"))
}

fn apply(code: &str, it: Value) -> Value {
    let mut engine = Engine::new();
    engine.context().set("it", it).unwrap();
    engine.eval(code).unwrap()
}

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn load_of_mold_gives_the_value_back(it in code()) {
        prop_assert_eq!(apply("first load mold it", it.clone()), it);
    }

    #[test]
    fn json_reads_back(it in data()) {
        prop_assert_eq!(apply("parse-json to-json it", it.clone()), it);
    }

    #[test]
    fn csv_reads_back(rows in (1..5usize).prop_flat_map(|width| vec(vec(cell(), width), 1..6))) {
        let columns: Vec<_> = (0..rows[0].len()).map(|column| format!("c{column}")).collect();
        let table = apply(r"table\rows first it second it", value([value(columns), value(rows)]));
        prop_assert_eq!(apply(r"parse\csv format\csv it", table.clone()), table);
    }
}
