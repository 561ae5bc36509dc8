//! Finds the words of a script that nothing binds, and code that cannot do what it says, without running it.
//!
//! What a word means is decided only when it is reached, so this errs towards silence: a word bound anywhere
//! counts as bound everywhere, and a block is taken for code only where a known word runs it.

mod bindings;
mod lints;
mod reader;

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bindings::Bindings;
pub use bindings::Callee;
use lints::Lint;
use reader::Reader;
pub use reader::Use;

use super::test::{TESTING, is_test_file};
use crate::budget::MAX_TEXT;
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::host::{Engine, Error, Script, Suggestion, suggest_among};
use crate::modules::support::file::File;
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
    let load = &mut |path: &Path| {
        let (name, bytes) = (path.display().to_string(), read_source(path)?);
        let code = syntax::decode(&name, &bytes).and_then(|text| syntax::load(&name, &text));
        Ok(code.map_err(Error::from_load_error))
    };
    let mut survey = Survey::take(engine, &script.0, path, load)?;
    let mut lints = std::mem::take(&mut survey.lints);
    lints.extend(survey.unbound.iter().map(|used| {
        let help = survey.suggestion(used).map(|suggestion| suggestion.help);
        let problem = help.into_iter().fold(Signal::failure(used.complaint()), Signal::with_help);
        Lint { problem, position: used.position.clone() }
    }));
    lints.sort_by_key(|lint| lint.position.as_ref().map(|position| position.span.start));
    let errors = survey.broken.into_iter().map(|(_, error)| Finding::Error(error));
    Ok(errors.chain(lints.into_iter().map(|lint| warning(lint.problem, lint.position))).collect())
}

/// Gives the code of a file that a script names.
type Load<'a> = &'a mut dyn FnMut(&Path) -> io::Result<Result<Series, Error>>;

/// All that is amiss in a script, before it is put into words.
pub struct Survey {
    /// The files that do not load, each with the place that names it.
    pub broken: Vec<(Option<Position>, Error)>,
    pub lints: Vec<Lint>,
    pub unbound: Vec<Use>,
    bindings: Bindings,
}

impl Survey {
    pub fn take(engine: &mut Engine, code: &Series, path: &Path, load: Load<'_>) -> Result<Self, Error> {
        let context = engine.context();
        engine.machine().enter(&context.0, |m| Self::of(m, code, path, load)).map_err(Error::from_signal)
    }

    fn of(m: &mut Machine, code: &Series, path: &Path, load: Load<'_>) -> Outcome<Self> {
        m.load_modules()?;
        let mut bindings = Bindings::new(m);
        if is_test_file(path) {
            bindings.open(&Word::new(TESTING));
        }
        if let Some(position) = code.position(0) {
            bindings.bind_given(&position.source.text);
        }
        let (mut broken, mut lints) = (Vec::new(), Vec::new());
        let mut files = vec![(path.to_owned(), code.clone())];
        let mut seen = HashSet::from([identity(path)]);
        let mut next = 0;
        while let Some((importer, code)) = files.get(next).cloned() {
            next += 1;
            for import in bindings.gather(&code)? {
                let path = imported_path(&importer, &import.file, import.is_import);
                match seen.insert(identity(&path)).then(|| load(&path)) {
                    Some(Ok(Ok(code))) => files.push((path, code)),
                    Some(Ok(Err(error))) => broken.push((import.position, error)),
                    Some(Err(error)) if import.is_import => {
                        let problem = failure!("cannot read {}: {error}", path.display());
                        lints.push(Lint { problem, position: import.position });
                    }
                    // What `Load` reads is often a file that the script has written first.
                    Some(Err(_)) => _ = seen.remove(&identity(&path)),
                    None => {}
                }
            }
        }
        // An imported file may bind words by the calls that it makes, but its own mistakes are not the script's.
        for (_, imported) in files.iter().skip(1) {
            Reader::read(imported, &mut bindings)?;
        }
        let (mut unbound, own_lints) = Reader::read(code, &mut bindings)?;
        lints.extend(own_lints);
        unbound.retain(|Use { word, within, .. }| match within {
            None => !bindings.has(word),
            Some(name) => (bindings.builtin_context(name))
                .is_some_and(|context| context.lookup(word).is_none() && !bindings.is_own(word)),
        });
        Ok(Self { broken, lints, unbound, bindings })
    }

    pub fn suggestion(&self, unbound: &Use) -> Option<Suggestion> {
        let Some(name) = &unbound.within else { return suggest_among(&unbound.word, self.bindings.words()) };
        let entries = self.bindings.builtin_context(name)?.entries();
        suggest_among(&unbound.word, entries.into_iter().map(|(word, _)| word))
    }
}

impl Use {
    /// What to say if nothing binds it.
    pub fn complaint(&self) -> String {
        match &self.within {
            None => format!("the word `{}` is not bound anywhere", self.word.spelling()),
            Some(name) => format!("`{name}` has no word `{}`", self.word),
        }
    }
}

/// `Import` starts at the script's folder, and `Load` at the working folder, which is often the same.
pub fn imported_path(importer: &Path, file: &str, is_import: bool) -> PathBuf {
    let beside = importer.with_file_name("").join(file);
    if is_import || beside.exists() { beside } else { file.into() }
}

/// The same for all names of a file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

pub fn read_source(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = path.metadata()?;
    if !metadata.is_file() || metadata.len() > MAX_TEXT as u64 {
        return Err(io::Error::other("it is no source file"));
    }
    let mut source = Vec::new();
    File::open(path)?.read_to_end(&mut source)?;
    Ok(source)
}

fn warning(problem: Signal, position: Option<Position>) -> Finding {
    if let Some(error) = problem.error_value() {
        error.trail.borrow_mut().position = position;
    }
    Finding::Warning(Error::from_signal(problem))
}
