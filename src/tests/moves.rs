//! A tenant that has moved to another engine goes on as it would have where it was.

use proptest::prelude::*;

use super::deadline::watchdog;
use super::programs::programs;
use super::seeded;
use crate::{Context, Engine, ErrorKind, Limits};

/// The part of a program that binds its first words, and the rest.
fn split(program: &str) -> (&str, &str) {
    program.split_at(program.find("for { 1 2 3 }").unwrap())
}

/// An empty sandbox below the words of `prelude`, or else the engine's own context.
fn setting(prelude: &str, is_sandbox: bool) -> (Engine, Context) {
    let mut engine = Engine::new();
    engine.set_output(std::io::sink());
    engine.set_error_output(std::io::sink());
    engine.set_limits(Limits::default().max_ops(20_000).max_memory(16 << 20));
    engine.eval::<()>(prelude).unwrap();
    let tenant = if is_sandbox { engine.sandbox(&engine.context()) } else { engine.context() };
    (engine, tenant)
}

/// What code prints, and how it ends. None if it runs away.
fn transcript(engine: &mut Engine, tenant: &Context, code: &str) -> Option<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    engine.set_output(file.reopen().unwrap());
    let end = engine.eval_in::<()>(tenant, &format!("max-call-depth! 24 {code}")).err();
    let printed = std::io::read_to_string(file).unwrap();
    let has_ended = end.as_ref().is_none_or(|error| error.kind() != ErrorKind::Limit);
    has_ended.then(|| format!("{printed}{}", end.map(|error| error.to_string()).unwrap_or_default()))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_moved_tenant_prints_the_same(before in programs(), after in programs(), layout in 0..3) {
        let _watchdog = watchdog();
        let ((prelude, before), (_, after)) = (split(&before), split(&after));
        // The first words are the sandbox's own, its parent's, or those of the engine's context.
        let (shared, own) = if layout == 1 { (prelude, "a: a  xs: xs  p: p  q: clone q  f: ?f") } else { ("", prelude) };
        let (mut old, tenant) = setting(shared, layout < 2);
        old.eval_in::<()>(&tenant, own).unwrap();
        let root = old.context().parent().unwrap();
        let built_ins = root.words();
        prop_assume!(transcript(&mut old, &tenant, before).is_some());
        // Trusted code can change its parent, and that does not move.
        prop_assume!(root.words() == built_ins && root.parent().is_none());
        let bytes = old.snapshot(&tenant).unwrap();

        let (mut new, moved) = setting(shared, layout < 2);
        new.restore(&moved, &bytes).unwrap();
        prop_assert!(new.snapshot(&moved).unwrap() == bytes, "{before}\ngives other bytes after a move");
        let (stayed, moved) = (transcript(&mut old, &tenant, after), transcript(&mut new, &moved, after));
        prop_assume!(stayed.is_some() && moved.is_some());
        prop_assert_eq!(stayed, moved, "{}\n{}", before, after);
    }
}
