//! The words that a library does the work of, with hostile input of their own formats.

use super::{Bench, Watched, workbooks};
use crate::eval::Machine;
use crate::tests::deadline::watchdog;
use crate::tests::run;
use crate::value::{BindingFlags, Context, Value, Word};

/// Wherever a word underrates its needs, one of these lets it begin.
const ROOMS: [usize; 4] = [300 << 10, 1 << 20, 3 << 20, 9 << 20];
const OPERATIONS: u64 = 20_000;

const HELPERS: &str = r#"
    n: size // 64
    r: ?repeat
    numbered: fn { count before after } { join map range 1 count { ::i before ++ i ++ after } }
"#;

/// Runs `code`, in which `x` is the input, with more and more room until it has enough.
fn try_input(bench: &mut Bench, code: &str, input: &Value, name: &str) {
    let _watchdog = watchdog();
    let began = std::time::Instant::now(); //DEBUG
    let given = input.weight().unwrap_or(0);
    for room in if bench.watched == Watched::Time { &ROOMS[..1] } else { &ROOMS } {
        let call = |m: &mut Machine, context: &Context| {
            context.define(&Word::new("x"), input.clone(), BindingFlags::CONSTANT);
            run(m, context, code)
        };
        let message = bench
            .attempt((given, *room, OPERATIONS), call, || format!("`{code}` of {name}"))
            .unwrap_or_default();
        assert!(!message.contains("is not bound") && !message.contains("as argument"), "{code}: {message}");
        if std::env::var("TRACE").is_ok() {
            eprintln!("T {:?} {name} {room} {message:.80}", began.elapsed());
        } //DEBUG
        if !message.contains("limit on memory") {
            break;
        }
    }
}

fn try_formats(watched: Watched) {
    let (mut bench, mut code) = (Bench::new(watched), "");
    bench.evaluate(HELPERS);
    for line in include_str!("formats.rye").lines().filter(|line| !line.is_empty() && !line.starts_with(';'))
    {
        if let Some(input) = line.strip_prefix("    ") {
            let value = bench.evaluate(input);
            try_input(&mut bench, code, &value, input);
        } else {
            code = line;
        }
    }
    for (name, bytes) in workbooks::hostile(bench.size()) {
        try_input(&mut bench, r"parse\xlsx x", &Value::Bytes(bytes.into()), name);
    }
    bench.finish();
}

#[test]
fn hostile_input_keeps_to_the_limit_on_memory() {
    try_formats(Watched::Memory);
}

#[test]
#[ignore = "it measures time"]
fn hostile_input_keeps_to_the_limit_on_time() {
    try_formats(Watched::Time);
}

#[test]
fn a_sheet_that_is_larger_than_the_limit_is_read_if_its_cells_fit() {
    let (mut bench, workbook) = (Bench::new(Watched::Memory), workbooks::with_empty_rows(200_000));
    bench.top.define(&Word::new("x"), Value::Bytes(workbook.into()), BindingFlags::CONSTANT);
    let read = |m: &mut Machine, context: &Context| run(m, context, r"parse\xlsx x");
    assert_eq!(bench.attempt((0, 500 << 10, 1_000_000), read, || "empty rows".into()), None);
    bench.finish();
}
