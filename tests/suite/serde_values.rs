//! Values to and from serde's types.

use std::collections::BTreeMap;

use secale::{Engine, Error, Value, from_value, to_value};
use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Backoff {
    Never,
    Fixed(u32),
    Between(u32, u32),
    Growing { factor: f64 },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Service {
    name: String,
    tls: bool,
    note: Option<String>,
    ports: BTreeMap<u16, (String, char)>,
    backoff: Vec<Backoff>,
}

fn read<T: serde::de::DeserializeOwned>(code: &str) -> Result<T, Error> {
    let mut engine = Engine::new();
    let value: Value = engine.eval(code).unwrap();
    from_value(value)
}

#[test]
fn a_struct_survives_the_way_through_a_script() {
    let service = Service {
        name: "shop".into(),
        tls: true,
        note: None,
        ports: [(443, ("web".into(), 'w'))].into(),
        backoff: vec![
            Backoff::Never,
            Backoff::Fixed(5),
            Backoff::Between(1, 2),
            Backoff::Growing { factor: 1.5 },
        ],
    };
    let mut engine = Engine::new();
    engine.context().set("service", to_value(&service).unwrap()).unwrap();
    assert!(
        engine.eval::<String>("mold service").unwrap().starts_with(r#"dict { name "shop" tls true note _"#)
    );
    assert_eq!(from_value::<Service>(engine.eval::<Value>("service").unwrap()).unwrap(), service);
}

#[test]
fn a_context_may_hold_more_than_the_fields() {
    let code = "context { me: current  helper: does { 1 }  name: 'shop  tls: false  ports: d{ }  backoff: { never } }";
    assert_eq!(read::<Service>(code).unwrap().backoff, [Backoff::Never]);
    assert!(read::<Service>("d{ name %shop tls true ports d{ } backoff { } }").unwrap().tls);
}

#[test]
fn an_error_names_the_field() {
    let message = |code| read::<BTreeMap<String, Service>>(code).unwrap_err().message().to_owned();
    assert_eq!(message("d{ shop d{ name 1 } }"), "`shop.name`: invalid type: integer `1`, expected a string");
    assert_eq!(message("d{ shop d{ } }"), "`shop`: missing field `name`");
    assert!(
        message("d{ shop d{ backoff { never d{ fixed -1 } } } }").starts_with("`shop.backoff[1].fixed`: ")
    );
    assert!(message(r#"d[ "shop" d[ "name" secret "key" ] ]"#).contains("invalid type: secret"));
}

#[test]
fn spare_items_are_not_dropped() {
    assert!(read::<(i64, i64)>("{ 1 2 3 }").is_err());
}

#[test]
fn endless_and_enormous_values_are_errors() {
    for code in [
        "context { me: current }",
        "b:: { } loop 100000 { b:: [ b ] } b",
        "b:: { } loop 40 { b:: [ b b ] } b",
    ] {
        assert!(read::<serde_json::Value>(code).is_err(), "{code}");
    }
}

#[test]
fn values_are_read_up_to_the_fixed_depth() {
    let nested = |depth| read::<serde_json::Value>(&format!("b:: 1  loop {depth} {{ b:: [ b ] }}  b"));
    nested(128).unwrap();
    assert!(nested(129).unwrap_err().message().contains("128"));
}
