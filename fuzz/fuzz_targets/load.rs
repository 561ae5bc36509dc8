//! Any bytes load or give an error that can be shown, and what has loaded molds to text that loads and molds the same.

#![no_main]

use secale::{Engine, ErrorKind, tooling};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let mut engine = Engine::new();
    if let Err(error) = engine.load("fuzz.rye", source) {
        assert_eq!(error.kind(), ErrorKind::Syntax);
        assert!(tooling::render(&error, false).contains("error:"));
    } else if let Ok(text) = str::from_utf8(source) {
        engine.context().set("source", text).unwrap();
        if let Ok(molded) = engine.eval::<String>("molded: mold load source") {
            assert_eq!(engine.eval::<String>("mold first load molded").unwrap(), molded);
        }
    }
});
