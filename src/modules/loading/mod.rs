//! Loading and importing files of code.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::eval::{Capability, Machine, Outcome, Signal, words};
use crate::modules::files::whole::contents;
use crate::modules::process::Process;
use crate::modules::support::paths::{self, FileUri};
use crate::modules::{FILE_URI, FILES};
use crate::syntax;
use crate::value::{Context, Series};

/// Files that import one another go no deeper than this.
const MAX_NESTED: usize = 200;

#[derive(Default)]
struct Imports {
    /// The folders of the imports that are running, innermost last.
    folders: Vec<PathBuf>,
    watched: Vec<Watched>,
}

struct Watched {
    path: PathBuf,
    context: Context,
    version: Option<(SystemTime, u64)>,
}

fn version_of(path: &Path) -> Option<(SystemTime, u64)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

/// `name` is what diagnostics call the file.
fn load_as(m: &mut Machine, file: &FileUri, name: &str) -> Outcome<Series> {
    let text = syntax::decode(name, &contents(m, file)?)?;
    Ok(syntax::load(name, &text)?)
}

/// The absolute path of an import, which no later change of the working folder affects.
fn locate(m: &mut Machine, file: &FileUri) -> Outcome<PathBuf> {
    let script = m.state::<Process>().script.as_deref().and_then(|script| std::path::absolute(script).ok());
    let folder = m.task_state::<Imports>().folders.last().cloned().or_else(|| Some(script?.parent()?.into()));
    Ok(folder.map_or_else(|| paths::working_folder(m), Ok)?.join(&*file.0))
}

fn run_file(m: &mut Machine, path: &Path) -> Outcome {
    let here = paths::working_folder(m).unwrap_or_default();
    let name = path.strip_prefix(here).unwrap_or(path).to_string_lossy();
    if m.task_state::<Imports>().folders.len() == MAX_NESTED {
        let problem = Signal::error(format!("the depth of imports is over its limit of {MAX_NESTED}"));
        return Err(problem.with_help(format!("does {name} import itself, perhaps through other files?")));
    }
    let code = load_as(m, &FileUri::of(path), &name)?;
    m.task_state::<Imports>().folders.push(path.parent().unwrap_or(path).into());
    let result = m.run(&code);
    m.task_state::<Imports>().folders.pop();
    result
}

/// Runs again each file of `Import\live` that has changed. The console calls it before each line.
#[cfg_attr(not(feature = "console"), expect(dead_code, reason = "only the console calls it"))]
pub fn reload_changed(m: &mut Machine) -> Outcome<()> {
    let next_changed = |m: &mut Machine| {
        let watched =
            m.state::<Imports>().watched.iter_mut().find(|file| file.version != version_of(&file.path))?;
        watched.version = version_of(&watched.path);
        Some((watched.path.clone(), watched.context.clone()))
    };
    while let Some((path, context)) = next_changed(m) {
        m.require(Capability::Files)?;
        m.within(&context, |m| run_file(m, &path))?;
    }
    Ok(())
}

words!(
    const FAMILY: Family = Family::new("Loading code", Module::BaseIo);

    /// Gives the block of values in a file, without evaluating them.
    #[word("Load", method_of(FILE_URI), needs(FILES), loaded("file"))]
    #[example(r#"Write %a.rye "1 + 2" , Load %a.rye"#, "{ 1 + 2 }")]
    fn load(m: &mut Machine, file: FileUri) -> Outcome<Series> {
        load_as(m, &file, &file.0)
    }

    /// The same as `Load`.
    #[word("load\\mod\\file", needs(FILES), loaded("file"))]
    #[example(r#"Write %a.rye "1 + 2" , load\mod\file %a.rye"#, "{ 1 + 2 }")]
    fn load_file(m: &mut Machine, file: FileUri) -> Outcome<Series> {
        load(m, file)
    }

    /// Runs a file in the current context. Its path starts at the folder of the file being run.
    #[word("Import", method_of(FILE_URI), needs(FILES), imported("file"))]
    #[example(r#"Write %a.rye "answer: 42" , Import %a.rye , answer"#, "42")]
    fn import(m: &mut Machine, file: FileUri) -> Outcome {
        let path = locate(m, &file)?;
        run_file(m, &path)
    }

    /// As `Import`. At the console the file is run again whenever it has changed.
    #[word("Import\\live", method_of(FILE_URI), needs(FILES), imported("file"))]
    #[example(r#"Write %a.rye "answer: 42" , Import\live %a.rye , answer"#, "42")]
    fn import_live(m: &mut Machine, file: FileUri) -> Outcome {
        let path = locate(m, &file)?;
        if m.state::<Process>().console.is_some() {
            let (context, version) = (m.context().clone(), version_of(&path));
            let watched = &mut m.state::<Imports>().watched;
            watched.retain(|file| file.path != path);
            watched.push(Watched { path: path.clone(), context, version });
        }
        run_file(m, &path)
    }
);
