//! Any bytes with a good checksum are refused and change nothing, or give a tenant that works, can move again, and stays
//! in its sandbox. An input that is no snapshot is a script, whose tenant must come back from its own.

#![no_main]

use std::time::Duration;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use secale::{Caller, Context, Engine, ErrorKind, HostType, Limits, Value, tooling};

const MAGIC: &[u8] = b"SecaSnap";
const PARENT: &str = include_str!("../../tests/fixtures/snapshot_format_1_parent.rye");
const STATE: &str =
    r"mold [ lc\data rate shop/stock lc\data\ shop doc? ctx-keys is-same current parent\of shop ]";
/// What is done with each word, for which `X` stands.
const USES: [&str; 9] = [
    "X 1 2",
    "probe ?X  print ?X  ?X = ?X",
    "do ?X",
    "X !",
    "for ?X { .probe }",
    "append! 1 'X",
    r"do\inside ?X { for lc\data { .get .probe }  new: 1  twice 1 }",
    "X/twice 1",
    "X:: dump ?X",
];

struct Bank;

impl HostType for Bank {
    const KIND: &str = "bank";
}

/// The data of a tenant that must never reach `twice`.
struct Jailed;

fn engine() -> Engine {
    let mut engine = Engine::new();
    engine.set_output(std::io::sink());
    engine.set_error_output(std::io::sink());
    engine.register("twice", |caller: &mut Caller, n: i64| {
        assert!(caller.data::<Jailed>().is_none(), "a tenant has left its isolated context");
        n.wrapping_mul(2)
    });
    engine.context().set("bank", Bank).unwrap();
    engine.eval::<()>(PARENT).unwrap();
    engine
}

fn limits() -> Limits {
    Limits::default().max_ops(300).max_memory(8 << 20).max_depth(50).timeout(Duration::from_millis(50))
}

fn sandbox(engine: &mut Engine) -> Context {
    engine.sandbox_with(&engine.context(), limits(), ())
}

/// The snapshot of what a script leaves, if that can be kept.
fn snapshot_after(engine: &mut Engine, source: &[u8]) -> Option<Vec<u8>> {
    let (script, tenant) = (engine.load("fuzz.rye", source).ok()?, sandbox(engine));
    let _ = engine.run_in::<()>(&tenant, &script);
    engine.snapshot(&tenant).ok()
}

/// What the engine has written itself is read, and written the same way again.
fn move_again(engine: &mut Engine, bytes: &[u8]) {
    let tenant = sandbox(engine);
    match engine.restore(&tenant, bytes).and_then(|()| engine.snapshot(&tenant)) {
        Ok(again) => assert!(again == bytes, "a tenant gives other bytes after a move"),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{error}"),
    }
}

fn exercise(engine: &mut Engine, tenant: &Context, uses: &[&str]) {
    let words = tenant.words();
    for word in words.iter().step_by(words.len() / 4 + 1) {
        let _ = tenant.get::<Value>(word).map(|value| format!("{value:?}"));
        for code in uses {
            if let Err(error) = engine.eval_in::<()>(tenant, &code.replace('X', word)) {
                assert!(tooling::render(&error, false).contains("error:"));
            }
        }
    }
}

fn restore(engine: &mut Engine, bytes: &[u8]) {
    let tenant = sandbox(engine);
    if engine.restore(&tenant, bytes).is_err() {
        return assert!(tenant.words().is_empty());
    }
    if let Ok(own) = engine.snapshot(&tenant) {
        move_again(engine, &own);
    }
    exercise(engine, &tenant, &USES);

    let jail = engine.context().isolated(["_+", "do", "fn", r"do\inside", "rate", "bank", "person"]).unwrap();
    let jailed = engine.sandbox_with(&jail, limits(), Jailed);
    if engine.restore(&jailed, bytes).is_ok() {
        exercise(engine, &jailed, &["X 1 2", "X/twice 1", r"do\inside ?X { twice 1 }", "do ?X", "twice 1"]);
    }
}

fuzz_target!(|input: &[u8]| {
    let mut engine = engine();
    let before: String = engine.eval(STATE).unwrap();
    if input.starts_with(MAGIC) {
        let body = &input[..input.len() - 4];
        restore(&mut engine, &[body, &crc32fast::hash(body).to_le_bytes()].concat());
    } else if let Some(bytes) = snapshot_after(&mut engine, input) {
        move_again(&mut engine, &bytes);
    }
    assert_eq!(engine.eval::<String>(STATE).unwrap(), before);
});

// Most of the time a script gives way to its snapshot, so the test cases seed the reader too.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    if !data[..size].starts_with(MAGIC)
        && !seed.is_multiple_of(4)
        && let Some(bytes) = snapshot_after(&mut engine(), &data[..size])
        && bytes.len() <= max_size.min(data.len())
    {
        data[..bytes.len()].copy_from_slice(&bytes);
        return bytes.len();
    }
    fuzzer_mutate(data, size, max_size)
});
