//! From the paths that a script writes to those that the system gets.
//!
//! Every word finds its files through [`resolve`] or [`resolve_entry`], which keep it inside the host's folder.
//! The working folder is the engine's own: that of the process never changes.

use std::fmt::Display;
use std::io;
use std::path::{Component, Path, PathBuf};

use crate::budget;
use crate::eval::{Machine, Outcome, Signal, failure, params};
use crate::modules::process::Process;
use crate::value::{Text, Uri, Value};

/// Longer paths are refused by every system.
const LONGEST: usize = 32 << 10;
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// The path of a file URI, as the script wrote it.
pub struct FileUri(pub Text);

params! {
    FileUri, "file uri" { Value::Uri(uri) if uri.is_file() => Self(uri.body.clone()) }
}

impl From<FileUri> for Value {
    fn from(file: FileUri) -> Self {
        Uri::file(file.0).into()
    }
}

impl FileUri {
    pub fn of(path: &Path) -> Self {
        Self(path.to_string_lossy().as_ref().into())
    }

    pub fn resolve(&self, m: &mut Machine) -> Outcome<PathBuf> {
        resolve(m, &*self.0)
    }

    pub fn resolve_entry(&self, m: &mut Machine) -> Outcome<PathBuf> {
        resolve_entry(m, &*self.0)
    }

    /// Resolves the path and gives it to the system. `verb` is for the failure: "cannot read ...".
    pub fn attempt<T>(
        &self,
        m: &mut Machine,
        verb: &str,
        call: impl FnOnce(PathBuf) -> io::Result<T>,
    ) -> Outcome<T> {
        call(self.resolve(m)?).map_err(cannot(verb, &self.0))
    }
}

/// Words the system's refusal as a failure that names the thing and the cause.
pub fn cannot<E: Display>(verb: &str, name: &str) -> impl Fn(E) -> Signal + Copy {
    move |error| {
        let cause = error.to_string();
        failure!("cannot {verb} `{name:.300}`: {}", cause.split(" (os error").next().unwrap_or_default())
    }
}

/// The folder from which relative paths start, unless that is the process's own.
pub fn own_working_folder(m: &mut Machine) -> Option<PathBuf> {
    m.state::<Process>().working_folder.clone().or_else(|| m.grants.folder.clone())
}

pub fn working_folder(m: &mut Machine) -> Outcome<PathBuf> {
    own_working_folder(m).map_or_else(|| std::env::current_dir().map_err(cannot("find", ".")), Ok)
}

/// The path of what a name leads to.
pub fn resolve(m: &mut Machine, path: impl AsRef<Path>) -> Outcome<PathBuf> {
    confined(m, path.as_ref(), real_path)
}

/// The path of the entry itself, which may be a link: for removing, renaming or examining it.
pub fn resolve_entry(m: &mut Machine, path: impl AsRef<Path>) -> Outcome<PathBuf> {
    confined(m, path.as_ref(), |path| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => Ok(real_path(parent)?.join(name)),
        _ => real_path(path),
    })
}

fn confined(m: &mut Machine, path: &Path, locate: impl Fn(&Path) -> io::Result<PathBuf>) -> Outcome<PathBuf> {
    let len = path.as_os_str().len();
    if len == 0 || len > LONGEST {
        return Err(failure!("a path cannot be {}", if len == 0 { "empty" } else { "this long" }));
    }
    budget::work(len)?;
    let full = own_working_folder(m).map_or_else(|| path.into(), |folder| folder.join(path));
    let Some(folder) = &m.grants.folder else { return Ok(full) };
    let real = locate(&full).ok().filter(|real| real.starts_with(folder));
    real.ok_or_else(|| {
        failure!("not allowed: `{}` is outside the folder to which files are confined", path.display())
    })
}

/// The path with no links and no `..` in it. Unlike `canonicalize`, it also follows a link to nothing.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    fn follow(real: &mut PathBuf, path: &Path, links_left: &mut usize) -> io::Result<()> {
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => drop(real.pop()),
                Component::Prefix(_) | Component::RootDir => real.push(component),
                Component::Normal(name) => match real.join(name).read_link() {
                    Ok(target) => {
                        *links_left =
                            links_left.checked_sub(1).ok_or_else(|| io::Error::other("too many links"))?;
                        follow(real, &target, links_left)?;
                    }
                    Err(_) => real.push(name),
                },
            }
        }
        Ok(())
    }
    let mut real = PathBuf::new();
    follow(&mut real, &std::path::absolute(path)?, &mut { MOST_LINKS })?;
    Ok(real)
}

/// The shortest text for a path, with `.`, `..` and doubled slashes resolved.
pub fn clean(path: &str) -> String {
    let is_absolute = path.starts_with('/');
    let mut cleaned = String::from(if is_absolute { "/" } else { "" });
    // What `..` cannot take back: the root, or the `..` before it.
    let mut fixed = cleaned.len();
    for part in path.split('/').filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." && (is_absolute || cleaned.len() > fixed) {
            cleaned.truncate(cleaned.rfind('/').unwrap_or(0).max(fixed));
            continue;
        } else if cleaned.len() > usize::from(is_absolute) {
            cleaned.push('/');
        }
        cleaned.push_str(part);
        if part == ".." {
            fixed = cleaned.len();
        }
    }
    if cleaned.is_empty() { ".".into() } else { cleaned }
}

#[cfg(test)]
mod tests {
    #[test]
    fn cleaning_resolves_dots_and_slashes() {
        let paths = ["", "a//b/", "a/..", "../a/../..", "/../a/./b/..", "a/b/../../../c"];
        assert_eq!(paths.map(super::clean), [".", "a/b", ".", "../..", "/a", "../c"]);
    }
}
