//! Finds the words of a script that nothing binds, and code that cannot do what it says, without running it.
//!
//! What a word means is decided only when it is reached, so this errs towards silence: a word bound anywhere
//! counts as bound everywhere, and a block is taken for code only where a known word runs it.

mod bindings;
#[cfg(feature = "cli")]
mod files;
mod hosted;
mod lints;
mod reader;

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

#[cfg(feature = "cli")]
pub use bindings::Callee;
use bindings::{Bindings, Import};
#[cfg(feature = "cli")]
pub use files::{check, identity, imported_path};
use lints::Lint;
use reader::Reader;
pub use reader::Use;

use crate::budget::{self, MAX_TEXT};
use crate::eval::{Capability, Machine, Outcome, Signal, failure};
use crate::host::{Error, Suggestion, suggest_among};
use crate::modules::support::file::File;
use crate::value::{Position, Series, Word};

/// The most unbound words that get a suggestion, which takes a search through all words.
const MAX_SUGGESTIONS: usize = 100;

/// Something wrong with a script.
pub enum Finding {
    /// A file that it imports does not load.
    Error(Error),
    /// It would fail if it got there.
    Warning(Error),
}

/// Where the files that a script names come from.
trait Sources {
    fn locate(&self, importer: &Path, import: &Import) -> PathBuf;

    /// The same for all names of a file.
    fn identity(&self, path: &Path) -> PathBuf;

    fn load(&mut self, m: &mut Machine, path: &Path) -> io::Result<Result<Series, Error>>;
}

/// All that is amiss in a script, before it is put into words.
pub struct Survey {
    /// The files that do not load, each with the place that names it.
    pub broken: Vec<(Option<Position>, Error)>,
    pub lints: Vec<Lint>,
    pub unbound: Vec<Use>,
    bindings: Bindings,
}

impl Survey {
    /// For a script that will run in the current context. It also sees the words of the module that is `opened`.
    fn of(
        m: &mut Machine,
        code: &Series,
        path: &Path,
        sources: &mut dyn Sources,
        opened: Option<&str>,
        denied: Vec<Capability>,
    ) -> Outcome<Self> {
        m.load_modules()?;
        let mut bindings = Bindings::new(m, denied);
        if let Some(module) = opened {
            bindings.open(&Word::new(module));
        }
        if let Some(position) = code.position(0) {
            bindings.bind_given(&position.source.text);
        }
        let (mut broken, mut lints) = (Vec::new(), Vec::new());
        let mut files = vec![(path.to_owned(), code.clone())];
        let mut seen = HashSet::from([sources.identity(path)]);
        let mut next = 0;
        while let Some((importer, code)) = files.get(next).cloned() {
            next += 1;
            for import in bindings.gather(&code)? {
                let path = sources.locate(&importer, &import);
                budget::poll()?;
                match seen.insert(sources.identity(&path)).then(|| sources.load(m, &path)) {
                    Some(Ok(Ok(code))) => files.push((path, code)),
                    Some(Ok(Err(error))) => broken.push((import.position, error)),
                    Some(Err(error)) if import.is_import => {
                        let problem = failure!("cannot read {}: {error}", path.display());
                        lints.push(Lint { problem, position: import.position });
                    }
                    // What `Load` reads is often a file that the script has written first.
                    Some(Err(_)) => _ = seen.remove(&sources.identity(&path)),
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

    fn into_findings(mut self) -> Vec<Finding> {
        let mut lints = std::mem::take(&mut self.lints);
        lints.extend(self.unbound.iter().enumerate().map(|(index, used)| {
            let help = (index < MAX_SUGGESTIONS).then(|| self.suggestion(used)).flatten().map(|it| it.help);
            let problem = help.into_iter().fold(Signal::failure(used.complaint()), Signal::with_help);
            Lint { problem, position: used.position.clone() }
        }));
        lints.sort_by_key(|lint| lint.position.as_ref().map(|position| position.span.start));
        let errors = self.broken.into_iter().map(|(_, error)| Finding::Error(error));
        errors.chain(lints.into_iter().map(|lint| warning(lint.problem, lint.position))).collect()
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
