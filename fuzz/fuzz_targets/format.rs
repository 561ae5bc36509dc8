//! What loads is formatted to a text that loads as the same block, differs only in blanks, and stays as it is.

#![no_main]

use secale::{Engine, tooling};

/// The molded block of a UTF-8 file.
fn molded(engine: &mut Engine, file: &[u8]) -> Option<String> {
    let text = str::from_utf8(file).ok()?;
    engine.context().set("source", text.trim_start_matches('\u{feff}').replace("\r\n", "\n")).unwrap();
    engine.eval("mold load source").ok()
}

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let mut engine = Engine::new();
    let result = tooling::format("fuzz.rye", source);
    assert_eq!(result.is_ok(), engine.load("fuzz.rye", source).is_ok());
    let Ok(formatted) = result else { return };
    assert_eq!(tooling::format("fuzz.rye", &formatted).unwrap(), formatted);
    assert_eq!(molded(&mut engine, &formatted), molded(&mut engine, source));
    // In UTF-16 a blank has a zero byte too.
    let ink = |file: &[u8]| file.iter().copied().filter(|byte| !b" \t\0".contains(byte)).collect::<Vec<_>>();
    assert_eq!(ink(&formatted), ink(source));
});
