//! The ways that data takes only when it is large, wide or deep.

use super::Host;

#[test]
fn an_index_follows_every_change_of_its_table() {
    let mut host = Host::new();
    host.result("t: ref table { k v } { 1 10 2 20 1 30 } , add-indexes! t { k }");
    let changes = [
        ("t", "{ 10 30 }"),
        ("add-rows! t { 1 40 }", "{ 10 30 40 }"),
        ("update-row! t 2 dict { k 1 }", "{ 10 20 30 40 }"),
        ("update-row! t 1 dict { v 50 }", "{ 50 20 30 40 }"),
        ("remove-row! t 3", "{ 50 20 40 }"),
        ("order-by! t 'v 'asc", "{ 20 40 50 }"),
        ("update-column! t 'k fn { k } { k + 1 }", "{ }"),
    ];
    for (change, expected) in changes {
        assert_eq!(host.result(&format!("{change} |where-equal 'k 1 |column? 'v")), expected, "{change}");
    }
}

#[test]
fn wide_json_objects_keep_their_own_keys_and_values() {
    let object = |prefix: &str, offset: usize| {
        let entries: Vec<_> = (0..40).map(|key| format!(r#""{prefix}{key}": {}"#, key + offset)).collect();
        format!("{{{}}} ", entries.join(", "))
    };
    let json =
        format!("[{}] ", [object("a", 0), object("a", 100), object("b", 0), object("a", 7)].join(", "));
    assert_eq!(Host::new().result(&format!("parse-json `{json}` |to-json |= `{json}`")), "true");
}

#[test]
fn deep_json_is_read_or_refused() {
    let mut host = Host::new();
    let nested = |depth: usize| format!(r#"parse-json "{}{}""#, "[".repeat(depth), "]".repeat(depth));
    assert_eq!(host.result(&format!("{} |to-json |length?", nested(1000))), "3000");
    host.fails_with(&nested(100_000), &["nested"]);
}

#[test]
fn a_regexp_finds_the_same_in_a_long_text() {
    let code = r#"text: produce 16 "ab=12 " { ::t t ++ t } , pair: regexp "(\w+)=(\d+)"
        [ pair .Is-match text  pair .Submatches\all? text |length?  pair .Replace-all text "$2" |head 6 ]"#;
    assert_eq!(Host::new().result(code), r#"{ true 65536 "12 12 " }"#);
}

#[test]
fn a_slow_regexp_does_not_outlast_a_limit() {
    let mut host = Host::new();
    host.result(r#"text: produce 17 "a" { ::t t ++ t } , slow: regexp "((?:a*){1000})" , 1"#);
    host.is_stopped_in_time("slow .Submatch? text");
}
