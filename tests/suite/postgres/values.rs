//! What columns become, and what parameters become.

use super::*;

#[test]
fn every_type_gives_the_same_value_with_and_without_parameters() {
    let server = server!();
    let columns = [
        ("null::uuid", "_"),
        ("-2::smallint", "-2"),
        ("9223372036854775807", "9223372036854775807"),
        ("0.1::real", "0.1"),
        ("2::float8", "2"),
        ("true", "true"),
        ("12.50", r#""12.50""#),
        ("'ž'::char(2)", r#""ž ""#),
        ("'abc'::bytea", r#""abc""#),
        ("date '2031-05-06'", r#""2031-05-06T00:00:00Z""#),
        ("timestamp '2031-05-06 07:08:09.25'", r#""2031-05-06T07:08:09.25Z""#),
        ("timestamptz '2031-05-06 07:08:09Z'", r#""2031-05-06T09:08:09+02:00""#),
        ("date 'infinity'", r#""infinity""#),
        ("time '07:08'", r#""07:08:00""#),
        ("interval '36 hours'", r#""36:00:00""#),
        ("array[1, null]", r#""{1,NULL}""#),
        ("'[1,2]'::jsonb", r#""[1, 2]""#),
        ("inet '127.0.0.1'", r#""127.0.0.1""#),
        ("'rye'::pg_temp.grain", r#""rye""#),
        ("7::pg_temp.weight", "7"),
        ("row(1, 'a b', null)", r#""(1,\"a b\",)""#),
        ("array[row(1, true)]", r#""{\"(1,t)\"}""#),
        ("'miller=r/miller'::aclitem", r#""miller=r/miller""#),
        ("plainto_tsquery('english', 'the')", r#""""#),
        ("'pg_class'::regclass", r#""pg_class""#),
        ("int4range(1, 3)", r#""[1,3)""#),
        ("B'101'", r#""101""#),
        ("pg_sleep(0)", r#""""#),
        ("decode('ff00', 'hex')", "bytes { 255 0 }"),
        ("0.1::float8 + 0.2 = 0.3", "false"),
        ("date '0044-03-15 BC'", r#""0044-03-15 BC""#),
    ];
    let mut code = r#"db .Exec "set timezone = 'Europe/Ljubljana'; create type pg_temp.grain as enum ('rye')"
        db .Exec "create domain pg_temp.weight as int; set bytea_output = escape"
        show: fn { sql } { db .Query sql |first |-> "c" |mold |print }"#
        .to_owned();
    code.extend(columns.map(|(sql, _)| {
        format!("\nshow \"select {sql} as c\" , show {{ \"select {sql} as c where $1\" true }}")
    }));
    assert_eq!(server.run(&code), columns.map(|(_, value)| format!("{value}\n{value}\n")).concat());
    let many =
        r#"db .Query { "select n / 4.0 as c from generate_series(1, $1) n" 2500 } |column? "c" |last |print"#;
    assert_eq!(server.run(many), "625.0000000000000000\n");
}

#[test]
fn types_and_dates_are_read_after_discard_all() {
    let server = server!();
    let code = format!(
        r#"db: Open uri "postgres://{LOGIN}@127.0.0.1:{}?datestyle=German"
        for {{ "discard all" "reset all" "select 1" }} {{ ::reset
            db .Exec "drop type if exists pg_temp.mood; create type pg_temp.mood as enum ('glad')"
            print A1 db .Query {{ "select $1::pg_temp.mood" "glad" }}
            db .Exec reset
            print A1 db .Query {{ "select $1::date" "06.05.2031" }}
        }}
        db .Exec "set datestyle = German"
        print A1 db .Query "select date '2031-05-06'""#,
        server.port
    );
    assert_eq!(script(code).output(), "glad\n2031-05-06T00:00:00Z\n".repeat(3) + "06.05.2031\n");
}

#[test]
fn rows_larger_than_a_read_arrive_whole() {
    let output = server!().run(
        r#"sql: "select n, repeat('ž', n * 9973) as s, null as v from generate_series(1, 60) n"
        db .Query sql |map { ::row , ( row -> "s" ) .length? = ( ( row -> "n" ) * 9973 ) } |unique |print
        big: A1 db .Query "select repeat('ab', 4000000)"
        print big = A1 db .Query { "select $1::text" big }"#,
    );
    assert_eq!(output.split_whitespace().collect::<Vec<_>>(), ["true", "true"]);
}

#[test]
fn a_string_for_a_bytea_is_its_bytes_unless_it_is_an_escaped_form() {
    let server = server!();
    // The string, and the bytes that the server decodes it to if it does.
    let cases = [
        ("plain ž", None),
        (r"C:\dir", None),
        (r"end\", None),
        (r"\400", None),
        (r"\x4", None),
        (r"\x4 1", None),
        (r"\X41", None),
        (r"\\ \d", None),
        ("a\0b", None),
        ("\\\\\0", None),
        (r"\x41", Some("41")),
        ("\\x 41\n4a ", Some("414a")),
        (r"\x", Some("")),
        (r"a\\b", Some("615c62")),
        (r"\101\377", Some("41ff")),
    ];
    for (text, decoded) in cases {
        let own: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
        let run = script(server.program(&format!(
            r#"db .Exec "create domain pg_temp.blob as bytea; create domain pg_temp.photo as pg_temp.blob"
            db .Exec "create temp table t (raw bytea, photo pg_temp.photo)"
            text: A1 db .Query "select decode('{own}', 'hex')" , exact: bytes text
            print A1 db .Query {{ "insert into t (raw) values ($1) returning encode(raw, 'hex')" text }}
            print A1 db .Query {{ "insert into t (photo) values ($1) returning encode(photo, 'hex')" text }}
            print A1 db .Query {{ "insert into t (photo) values ($1) returning encode(photo, 'hex')" exact }}"#
        )));
        let warnings = run.stderr.matches("`bytes text`").count();
        assert_eq!(warnings, if decoded.is_some() { 2 } else { 0 }, "{text}: {}", run.stderr);
        let stored = decoded.unwrap_or(&own);
        assert_eq!(run.output(), format!("{stored}\n{stored}\n{own}\n"), "{text}");
    }
}

#[test]
fn a_backslash_for_any_other_type_is_left_alone() {
    let run = script(server!().program(
        r#"db .Exec "create domain pg_temp.path as text; create temp table t (a pg_temp.path, b text, c bytea)"
        db .Exec "begin"
        loop 2 { db .Exec { "insert into t values ($1, $2, $3)" "\\x41" "\\x41" "C:\\dir" } }
        db .Exec "commit"
        print A1 db .Query "select string_agg(a || b || encode(c, 'hex'), ' ') from t""#,
    ));
    assert_eq!(run.stderr, "");
    assert_eq!(run.output(), "\\x41\\x41433a5c646972 \\x41\\x41433a5c646972\n");
}

#[test]
fn bytes_takes_a_string_or_bytes() {
    let output =
        script(r#"print mold bytes bytes "ž" , print mold bytes "" , bytes 1 |message? |print"#).output();
    let refusal = "`bytes` wants string or bytes as argument 1 (`text`), but is given integer";
    assert_eq!(output, format!("bytes {{ 197 190 }}\nbytes {{ }}\n{refusal}\n"));
}
