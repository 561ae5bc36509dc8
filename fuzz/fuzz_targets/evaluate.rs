//! Any program, run in a sandbox with limits, ends, changes nothing outside, and leaves the engine working.

#![no_main]

use std::time::Duration;

use secale::{Engine, Limits, Value, tooling};

const SHARED: &str =
    "n: 1  xs: { 3 1 2 }  r: ref { 1 }  c: context { a: 1  f: closure { } { inc! 'a } }  k #= 1";
const STATE: &str = r"mold [ lc\data n xs r lc\data\ c c/a doc? ctx-keys #k is-same current parent\of c ]";

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let mut engine = Engine::new();
    let Ok(script) = engine.load("fuzz.rye", source) else { return };
    engine.set_output(std::io::sink());
    engine.set_error_output(std::io::sink());
    engine.eval::<()>(SHARED).unwrap();
    let before: String = engine.eval(STATE).unwrap();

    let limits = Limits::default().max_ops(2000).max_memory(8 << 20).max_depth(100);
    engine.set_limits(limits.timeout(Duration::from_millis(20)));
    // The second run meets the code that the first has compiled.
    for _ in 0..2 {
        let sandbox = engine.sandbox(&engine.context());
        if let Err(error) = engine.run_in::<Value>(&sandbox, &script) {
            assert!(tooling::render(&error, false).contains("error:"));
        }
    }

    engine.set_limits(Limits::default());
    assert_eq!(engine.eval::<String>(STATE).unwrap(), before);
});
