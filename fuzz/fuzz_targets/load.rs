//! Any bytes load or give an error with a place, and what has loaded molds to text that loads as the same.

#![no_main]

use secale::{Engine, Value};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let mut engine = Engine::new();
    if let Err(error) = engine.load("fuzz.rye", source) {
        assert!(error.location().is_some(), "{error}");
    } else if let Ok(text) = str::from_utf8(source) {
        engine.context().set("source", text).unwrap();
        if let Ok(loaded) = engine.eval::<Value>("loaded: load source") {
            assert_eq!(engine.eval::<Value>("first load mold loaded").unwrap(), loaded);
        }
    }
});
