//! Checking a script that is a file, with the files that it imports.

use std::io;
use std::path::{Path, PathBuf};

use super::{Finding, Import, Sources, Survey, read_source};
use crate::eval::Machine;
use crate::host::{Engine, Error, Script};
use crate::syntax;
use crate::tools::test::{TESTING, is_test_file};
use crate::value::Series;

/// Checks a script that was read from `path`.
pub fn check(engine: &mut Engine, script: &Script, path: &Path) -> Result<Vec<Finding>, Error> {
    let load = &mut |path: &Path| {
        let (name, bytes) = (path.display().to_string(), read_source(path)?);
        let code = syntax::decode(&name, &bytes).and_then(|text| syntax::load(&name, &text));
        Ok(code.map_err(Error::from_load_error))
    };
    Ok(Survey::take(engine, &script.0, path, load)?.into_findings())
}

/// Gives the code of a file that a script names.
type Load<'a> = &'a mut dyn FnMut(&Path) -> io::Result<Result<Series, Error>>;

struct Files<'a>(Load<'a>);

impl Sources for Files<'_> {
    fn locate(&self, importer: &Path, import: &Import) -> PathBuf {
        imported_path(importer, &import.file, import.is_import)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        identity(path)
    }

    fn load(&mut self, _: &mut Machine, path: &Path) -> io::Result<Result<Series, Error>> {
        (self.0)(path)
    }
}

impl Survey {
    pub fn take(engine: &mut Engine, code: &Series, path: &Path, load: Load<'_>) -> Result<Self, Error> {
        let (context, opened) = (engine.context(), is_test_file(path).then_some(TESTING));
        let survey = |m: &mut Machine| Self::of(m, code, path, &mut Files(load), opened, Vec::new());
        engine.machine().enter(&context.0, survey).map_err(Error::from_signal)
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
