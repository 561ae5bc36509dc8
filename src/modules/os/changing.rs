//! Words that make, move, copy and remove files and folders.

use std::fs::{self, FileTimes};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::SystemTime;

use super::environment::absolute;
use crate::budget;
use crate::eval::{Machine, Outcome, failure, words};
use crate::modules::FILES;
use crate::modules::files::{replace, whole};
use crate::modules::support::file::File;
use crate::modules::support::paths::{self, FileUri, cannot, real_path};
use crate::modules::support::{locks, platform};

/// Copies a file and its mode. Whatever was at `to` stays until the copy is whole.
fn copy_file(from: &Path, to: &Path) -> io::Result<()> {
    let metadata = from.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    if to.metadata().is_ok_and(|other| platform::is_same_file(&metadata, &other)) {
        return Ok(());
    }
    budget::touch(usize::try_from(metadata.len()).unwrap_or(usize::MAX));
    let source = File::open(from)?;
    replace(to, platform::mode(&metadata), |copy| io::copy(&mut source.descriptor()?, copy).map(drop))?;
    if to.is_file() { fs::set_permissions(to, metadata.permissions()) } else { Ok(()) }
}

/// Links are copied as links. Each destination is resolved anew, since a link may already be there.
fn copy_tree(m: &mut Machine, from: &Path, to: &Path) -> Outcome<()> {
    let name = from.to_string_lossy();
    let refused = cannot("copy", &name);
    if let Ok(target) = from.read_link() {
        return platform::symlink(target, paths::resolve_entry(m, to)?).map_err(refused);
    }
    let to = paths::resolve(m, to)?;
    if !from.is_dir() {
        return copy_file(from, &to).map_err(refused);
    }
    fs::create_dir_all(&to).map_err(refused)?;
    for entry in from.read_dir().map_err(refused)? {
        let entry = entry.map_err(refused)?;
        budget::descend(|| copy_tree(m, &entry.path(), &to.join(entry.file_name())))?;
    }
    Ok(())
}

words!(
    const FAMILY: Family = Family::new("Making, moving and removing files", Module::Os).in_own_context();

    /// Makes a folder, whose parent must exist.
    #[word("mkdir", needs(FILES))]
    #[example("os/mkdir %logs", "%logs")]
    fn make_folder(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        fs::create_dir(path.resolve_entry(m)?).map_err(cannot("make", &path.0))?;
        Ok(path)
    }

    /// Makes a folder and its parents, unless they exist.
    #[word("mkdir-p", needs(FILES))]
    #[example("os/mkdir-p %logs/june", "%logs/june")]
    fn make_folders(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        path.attempt(m, "make", |path| budget::with_stack(|| fs::create_dir_all(path))).map(|()| path)
    }

    /// Makes a new temporary folder. Where files are confined to a folder, it is inside that one.
    #[word("mktmp", needs(FILES))]
    #[example("scratch: os/mktmp , os/rmdir scratch , Is-absolute scratch", "true")]
    fn make_temporary_folder(m: &mut Machine) -> Outcome<FileUri> {
        let parent = m.grants.folder.clone().unwrap_or_else(std::env::temp_dir);
        let folder = tempfile::Builder::new().prefix("rye-").tempdir_in(&parent);
        Ok(FileUri::of(&folder.map_err(cannot("make a folder in", &parent.to_string_lossy()))?.keep()))
    }

    /// Creates an empty file, or sets the times of one that exists to now.
    #[word("touch", needs(FILES))]
    #[example("os/touch %a.txt", "%a.txt")]
    fn touch(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        let now = SystemTime::now();
        path.attempt(m, "touch", |path| {
            let file = if path.exists() { File::open(&path) } else { File::append(&path) };
            file?.descriptor()?.set_times(FileTimes::new().set_accessed(now).set_modified(now))
        })?;
        Ok(path)
    }

    /// Removes a file or an empty folder.
    #[word("rm", needs(FILES))]
    #[example("os/rm os/touch %a.txt", "%a.txt")]
    fn remove(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        whole::delete(m, FileUri(path.0.clone())).map(|_| path)
    }

    /// Removes a path and all inside it. A missing one is fine.
    #[word("rmdir", needs(FILES))]
    #[example("os/mkdir-p %logs/june , os/rmdir %logs , os/ls", "{ }")]
    fn remove_all(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        // With a final slash, the system would follow a link and empty the folder behind it.
        let entry: std::path::PathBuf = path.resolve_entry(m)?.components().collect();
        let is_folder = entry.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
        let is_root = |real: std::path::PathBuf| real.parent().is_none() || Some(real) == m.grants.folder;
        if is_folder
            && (real_path(&entry).is_ok_and(is_root)
                || matches!(path.0.split('/').rfind(|part| !part.is_empty()), Some("." | "..")))
        {
            return Err(failure!("will not remove `{}`: it is the root, `.` or `..`", path.0));
        }
        match if is_folder {
            budget::with_stack(|| fs::remove_dir_all(entry))
        } else {
            fs::remove_file(entry)
        } {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(cannot("remove", &path.0)(error)),
            _ => Ok(path),
        }
    }

    /// Gives a file or folder a new full name, replacing a file that has it.
    #[word("mv", needs(FILES))]
    #[example("os/touch %a.txt , os/mv %a.txt %b.txt , os/ls", "{ %b.txt }")]
    fn rename(m: &mut Machine, from: FileUri, to: FileUri) -> Outcome<FileUri> {
        let (old, new) = (from.resolve_entry(m)?, to.resolve_entry(m)?);
        locks::before_renaming();
        let moved = fs::rename(&old, &new).or_else(|error| match error.kind() {
            ErrorKind::CrossesDevices if !old.is_symlink() && !new.is_symlink() => {
                copy_file(&old, &new).and_then(|()| fs::remove_file(&old))
            }
            _ => Err(error),
        });
        moved.map_err(cannot(&format!("move `{}` to", from.0), &to.0))?;
        Ok(to)
    }

    /// Copies a file and its mode to a new full name.
    #[word("cp", needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Read os/cp %a.txt %b.txt"#, r#""rye""#)]
    fn copy(m: &mut Machine, from: FileUri, to: FileUri) -> Outcome<FileUri> {
        let source = from.resolve(m)?;
        to.attempt(m, &format!("copy `{}` to", from.0), |to| copy_file(&source, &to)).map(|()| to)
    }

    /// Copies a tree, making folders as needed.
    #[word("cp-r", needs(FILES))]
    #[example("os/mkdir-p %a/b , os/cp-r %a %c , os/is-dir? %c/b", "true")]
    fn copy_all(m: &mut Machine, from: FileUri, to: FileUri) -> Outcome<FileUri> {
        let (source, destination) =
            (from.attempt(m, "copy", fs::canonicalize)?, to.attempt(m, "make", |to| real_path(&to))?);
        if destination.starts_with(&source) {
            return Err(failure!("cannot copy `{}` into itself", from.0));
        }
        copy_tree(m, &source, &destination).map(|()| to)
    }

    /// Makes a symbolic link that stores its target's absolute path.
    #[word("symlink", needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Read os/symlink %a.txt %link"#, r#""rye""#)]
    fn symbolic_link(m: &mut Machine, target: FileUri, link: FileUri) -> Outcome<FileUri> {
        target.resolve(m)?;
        platform::symlink(&*absolute(m, &target.0)?.0, link.resolve_entry(m)?)
            .map_err(cannot("make", &link.0))?;
        Ok(link)
    }

    /// Gives a file a second name.
    #[word("hardlink", needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Read os/hardlink %a.txt %b.txt"#, r#""rye""#)]
    fn hard_link(m: &mut Machine, target: FileUri, link: FileUri) -> Outcome<FileUri> {
        fs::hard_link(target.resolve(m)?, link.resolve_entry(m)?).map_err(cannot("make", &link.0))?;
        Ok(link)
    }

    /// Sets a file's mode, which is a plain integer: 493 for octal 755.
    #[word("chmod", needs(FILES))]
    #[example(r#"os/chmod os/touch %a.txt 493 |os/file-info? |-> "mode""#, r#""-rwxr-xr-x""#)]
    fn set_mode(m: &mut Machine, path: FileUri, mode: usize) -> Outcome<FileUri> {
        let permissions = platform::permissions((mode & 0o777) as u32);
        let permissions = permissions.ok_or_else(|| failure!("this system has no file modes"))?;
        path.attempt(m, "change the mode of", |path| fs::set_permissions(path, permissions)).map(|()| path)
    }
);
