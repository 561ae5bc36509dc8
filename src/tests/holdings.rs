//! Each native must tell the collector of all the values that it holds, or a cycle through it is never freed.

use super::arguments::{call_with_choices, values_in};
use super::every_word::{limited_machine, words};
use super::run;
use crate::context::collector;
use crate::eval::Machine;
use crate::value::{BindingFlags, Context, Value, Word};

/// A value of each shape that leads to the context, and some that words take beside those.
const CARRIERS: &str = r#"[
    current  [ current ]  l[ current ]  d[ "a" current ]  table { "a" } [ current ]  first table { "a" } [ current ]
    ref [ current ]  closure { } { 1 }  closure { a } { 1 }  closure { a b } { 1 }  lazy { 1 }  [ "a" current ]
    1  "a"  "/"  'a
]"#;

/// Has `fill` give values for a new sandbox to keep, and tells whether the sandbox is freed all the same.
fn is_freed(m: &mut Machine, fill: impl FnOnce(&mut Machine, &Context) -> Vec<Value>) -> bool {
    let sandbox = m.new_sandbox(&m.context().clone());
    let kept = fill(m, &sandbox);
    sandbox.define(&Word::new("kept"), kept.into(), BindingFlags::VARIABLE);
    let weak = sandbox.downgrade();
    drop(sandbox);
    collector::collect_all();
    weak.strong_count() == 0
}

#[test]
fn no_word_makes_or_fills_a_native_that_hides_a_cycle() {
    let (mut m, mut random) = (limited_machine(), fastrand::Rng::with_seed(1));
    let mut hiders = Vec::new();
    for word in words() {
        let fill = |m: &mut Machine, sandbox: &Context| {
            let mut values = match word.kinds {
                [] => Vec::new(),
                _ => values_in(m, sandbox).into_iter().filter(|it| it.kind().is_some()).collect(),
            };
            let Ok(Value::Block(carriers)) = run(m, sandbox, CARRIERS) else {
                panic!("there are no carriers")
            };
            values.extend(carriers.iter().cloned());
            let made = call_with_choices(m, word, &values, (100, &mut random), |_| sandbox.clone());
            [values, made].concat()
        };
        if !is_freed(&mut m, fill) {
            hiders.push(word.names[0]);
        }
    }
    assert_eq!(hiders, [""; 0]);
}
