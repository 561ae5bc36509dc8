//! Finds the words of a script that nothing binds, and code that cannot do what it says, without running it.
//!
//! What a word means is decided only when it is reached, so this errs towards silence: a word bound anywhere
//! counts as bound everywhere, and a block is taken for code only where a known word runs it.

mod bindings;
mod lints;
mod reader;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use bindings::Bindings;
use lints::Lint;
use reader::{Reader, Use};

use super::test::{TESTING, is_test_file};
use crate::budget::MAX_TEXT;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::host::suggest_among;
use crate::host::{Engine, Error, Script};
use crate::syntax;
use crate::value::{Position, Series, Word};

/// Something wrong with a script.
pub enum Finding {
    /// A file that it imports does not load.
    Error(Error),
    /// It would fail if it got there.
    Warning(Error),
}

/// Checks a script that was read from `path`.
pub fn check(engine: &mut Engine, script: &Script, path: &Path) -> Result<Vec<Finding>, Error> {
    let context = engine.context();
    engine.machine().enter(&context.0, |m| findings(m, &script.0, path)).map_err(Error::from_signal)
}

fn findings(m: &mut Machine, code: &Series, path: &Path) -> Outcome<Vec<Finding>> {
    m.load_modules()?;
    let mut bindings = Bindings::new(m);
    if is_test_file(path) {
        bindings.open(&Word::new(TESTING));
    }
    if let Some(position) = code.position(0) {
        bindings.bind_given(&position.source.text);
    }
    let mut findings = Vec::new();
    let mut files = vec![(path.to_owned(), code.clone())];
    let mut seen: HashSet<PathBuf> = path.canonicalize().into_iter().collect();
    let mut next = 0;
    while let Some((importer, code)) = files.get(next).cloned() {
        next += 1;
        for import in bindings.gather(&code)? {
            let beside = importer.with_file_name("").join(&*import.file);
            let path =
                if import.is_import || beside.exists() { beside } else { PathBuf::from(&*import.file) };
            match read_once(&path, &mut seen) {
                Ok(Some(bytes)) => match load(&path.display().to_string(), &bytes) {
                    Ok(code) => files.push((path, code)),
                    Err(error) => findings.push(Finding::Error(Error::from_load_error(error))),
                },
                Err(error) if import.is_import => {
                    findings
                        .push(warning(failure!("cannot read {}: {error}", path.display()), import.position));
                }
                // What `Load` reads is often a file that the script has written first.
                _ => {}
            }
        }
    }
    // An imported file may bind words by the calls that it makes, but its own mistakes are not the script's.
    for (_, imported) in files.iter().skip(1) {
        Reader::read(imported, &mut bindings)?;
    }
    let (uses, mut lints) = Reader::read(code, &mut bindings)?;
    lints.extend(uses.into_iter().filter_map(|used| unbound(used, &bindings)));
    lints.sort_by_key(|lint| lint.position.as_ref().map(|position| position.span.start));
    findings.extend(lints.into_iter().map(|lint| warning(lint.problem, lint.position)));
    Ok(findings)
}

fn read_once(path: &Path, seen: &mut HashSet<PathBuf>) -> std::io::Result<Option<Vec<u8>>> {
    let metadata = path.metadata()?;
    if !metadata.is_file() || metadata.len() > MAX_TEXT as u64 {
        return Err(std::io::Error::other("it is no source file"));
    }
    seen.insert(path.canonicalize()?).then(|| std::fs::read(path)).transpose()
}

fn load(name: &str, bytes: &[u8]) -> Result<Series, syntax::LoadError> {
    syntax::load(name, &syntax::decode(name, bytes)?)
}

fn unbound(Use { word, within, position }: Use, bindings: &Bindings) -> Option<Lint> {
    let (problem, suggestion) = match within {
        None if bindings.has(&word) => return None,
        None => (
            failure!("the word `{}` is not bound anywhere", word.spelling()),
            suggest_among(&word, bindings.words()),
        ),
        Some(name) => {
            let context = bindings.builtin_context(&name)?;
            if context.lookup(&word).is_some() || bindings.is_own(&word) {
                return None;
            }
            let words = context.entries().into_iter().map(|(word, _)| word);
            (failure!("`{name}` has no word `{word}`"), suggest_among(&word, words))
        }
    };
    Some(Lint { problem: suggestion.into_iter().fold(problem, Signal::with_help), position })
}

fn warning(problem: Signal, position: Option<Position>) -> Finding {
    if let Some(error) = problem.error_value() {
        error.trail.borrow_mut().position = position;
    }
    Finding::Warning(Error::from_signal(problem))
}
