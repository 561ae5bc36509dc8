//! Tests that walk the whole list of words.

#[path = "../../tests/suite/outside/server.rs"]
mod server;

use std::path::Path;
use std::rc::Rc;

use server::Server;

use super::deadline::watchdog;
use crate::eval::{Attempt, Capability, Declaration, Family, Machine, Outcome};
use crate::library::{families, new_machine};
use crate::syntax;
use crate::value::{Context, ErrorValue, Value};
use crate::{modules, tools};

const CAPABILITIES: [Capability; 4] =
    [Capability::Files, Capability::Commands, Capability::Environment, Capability::Network];
/// The server that the examples name.
const EXAMPLE_SERVER: &str = "localhost:8080";

/// The words among the system's that need no capability: they work on text, print, or use only what the host
/// or a word with a capability has handed to the script. The words of the terminal's contexts only print.
const HARMLESS: &str = r"Name? Ext? Stem? Dir? Split Is-absolute dirname basename file-ext join-path append\bytes
    reader stdout stderr reader:Read\string reader:Copy reader:Close writer:Write
    for\lines for\lines\with Read\with Read\lines Read\lines\with
    find finder:Name finder:Whole-name finder:Regex finder:Type finder:Empty finder:Min-depth! finder:Max-depth!
    http-server Go-server:Handle Go-server:Handle-ws Go-server:Shutdown cookie-store
    rye Args? Args\text? Args\raw? Needs Includes? Can-include Capture exit sleep display display\custom htmlize";

fn declarations() -> impl Iterator<Item = (&'static Family, &'static Declaration)> {
    families().flat_map(|family| family.words.iter().map(move |word| (family, word)))
}

fn machine(capabilities: &[Capability], folder: &Path) -> Machine<'static> {
    let mut m = new_machine();
    m.grants.capabilities = capabilities.into();
    m.grants.folder = Some(folder.canonicalize().unwrap());
    m.output.writer = Box::new(std::io::sink());
    m
}

/// The molded result, or the message of what went wrong.
fn shown(
    m: &mut Machine,
    context: &Context,
    body: impl FnOnce(&mut Machine) -> Outcome,
) -> Result<String, String> {
    let result = m.enter(context, |m| Ok(body(m)?.molded()?.to_string()));
    result.map_err(|signal| signal.error_value().map_or("no value".into(), |error| error.message.to_string()))
}

fn run_example(mut m: Machine, word: &Declaration, server: &Server) -> Result<String, String> {
    let _watchdog = watchdog();
    let (code, context) = (word.example.0.replace(EXAMPLE_SERVER, &server.address), m.context().clone());
    shown(&mut m, &context, |m| {
        m.run_script(&syntax::load("example", &code).map_err(ErrorValue::from)?, Attempt::default())
    })
}

#[test]
fn every_example_gives_its_result() {
    let server = Server::start();
    let wrong: Vec<_> = declarations()
        .filter_map(|(_, word)| {
            let folder = tempfile::tempdir().unwrap();
            let result = run_example(machine(&CAPABILITIES, folder.path()), word, &server);
            let (code, expected) = word.example;
            (result.as_deref() != Ok(expected))
                .then(|| format!("{code}\n  gives {result:?}\n  not {expected}"))
        })
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn no_word_is_declared_twice() {
    let mut seen = std::collections::HashSet::new();
    for (family, word) in declarations() {
        for kind in if word.kinds.is_empty() { &[""] } else { word.kinds } {
            word.names.iter().for_each(|name| assert!(seen.insert((family.context, kind, name)), "{name}"));
        }
    }
}

#[test]
fn every_system_word_needs_a_capability_or_is_known_to_be_harmless() {
    let guarded = modules::REACHING_OUT
        .iter()
        .copied()
        .flatten()
        .chain([&tools::save::FAMILY])
        .filter(|family| !matches!(family.context, Some("term" | "termstr")));
    for word in guarded.flat_map(|family| family.words).filter(|word| word.capabilities.is_empty()) {
        let (name, kind) = (word.names[0], word.kinds.first().unwrap_or(&""));
        let is_listed = |listed: &str| listed == name || listed == format!("{kind}:{name}");
        assert!(HARMLESS.split_whitespace().any(is_listed), "`{name}` needs no capability");
    }
}

#[test]
fn a_word_is_refused_without_each_of_its_capabilities_and_in_any_sandbox() {
    let folder = tempfile::tempdir().unwrap();
    for (_, word) in declarations() {
        let name = word.names[0];
        let call = |m: &mut Machine| {
            m.call(&Value::Builtin(Rc::new(word.builtin(name))), vec![Value::Void; word.parameters.len()])
        };
        for needed in word.capabilities {
            assert!(!word.traits.pure, "`{name}` is pure");
            let others: Vec<_> = CAPABILITIES.into_iter().filter(|other| other != needed).collect();
            let mut m = machine(&others, folder.path());
            let context = m.context().clone();
            let message = shown(&mut m, &context, call).unwrap_err();
            assert!(message.contains(&format!("`{}` capability", needed.name())), "{name}: {message}");

            m.grants.capabilities = CAPABILITIES.into();
            let sandbox = m.new_sandbox(&context);
            assert!(shown(&mut m, &sandbox, call).unwrap_err().contains("capability"), "{name}");
        }
    }
}

#[test]
fn without_capabilities_no_example_leaves_a_trace() {
    let (server, folder) = (Server::start(), tempfile::tempdir().unwrap());
    let refused =
        declarations().filter(|(_, word)| run_example(machine(&[], folder.path()), word, &server).is_err());
    assert_ne!(refused.count(), 0);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    assert_eq!(server.requests(), [""; 0]);
}

#[test]
fn only_the_system_words_use_the_operating_system() {
    fn check(path: &Path) {
        if path.is_dir() {
            return path.read_dir().unwrap().for_each(|entry| check(&entry.unwrap().path()));
        }
        let source = std::fs::read_to_string(path).unwrap();
        for module in ["std::fs", "std::env", "std::net", "std::process", "stdin()"] {
            assert!(!source.contains(module), "{} uses {module}", path.display());
        }
    }
    let computing = ["math", "json", "regexp", "validation", "matching", "conversion"]
        .map(|name| format!("modules/{name}"));
    for folder in computing.iter().map(String::as_str).chain(["words"]) {
        check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder));
    }
}
