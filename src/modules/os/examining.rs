//! Words that list folders and tell about files.

use std::fs::Metadata;
use std::path::Path;

use super::environment::absolute;
use super::listing::{self, Entry, entries, name_filter};
use crate::budget::Charged;
use crate::eval::{Machine, Outcome, failure, words};
use crate::modules::FILES;
use crate::modules::files::{names, whole};
use crate::modules::support::paths::{FileUri, cannot};
use crate::modules::support::platform;
use crate::value::{Dict, Items, Value};

/// The entries of a folder that pass a test, each after a prefix.
fn listed(
    m: &mut Machine,
    folder: &str,
    prefix: &str,
    keeps: impl Fn(&Entry) -> Outcome<bool>,
) -> Outcome<Items> {
    let mut listed = Items::default();
    for entry in entries(m, Path::new(folder))? {
        if keeps(&entry)? {
            listed.push(FileUri::of(&Path::new(prefix).join(&*entry.name)).into())?;
        }
    }
    Ok(listed)
}

fn filtered(m: &mut Machine, is_folder: bool, filter: &Value) -> Outcome<Items> {
    let passes = name_filter(filter)?;
    listed(m, ".", "", |entry| Ok(entry.is_folder == is_folder && passes(&entry.name)?))
}

fn metadata(m: &mut Machine, path: &FileUri) -> Outcome<Metadata> {
    path.attempt(m, "examine", |path| path.metadata())
}

/// As `ls -l` shows it.
fn mode_text(metadata: &Metadata) -> String {
    let mode = platform::mode(metadata);
    let rights = "rwxrwxrwx"
        .chars()
        .zip(0..)
        .map(|(right, place)| if mode & 0o400 >> place != 0 { right } else { '-' });
    std::iter::once(if metadata.is_dir() { 'd' } else { '-' }).chain(rights).collect()
}

words!(
    const FAMILY: Family = Family::new("Listing and examining files", Module::Os).in_own_context();

    /// Lists the names in the working folder.
    #[word("ls", needs(FILES))]
    #[example("os/touch %a.txt , os/mkdir %b , os/ls", "{ %a.txt %b }")]
    fn list(m: &mut Machine) -> Outcome<Items> {
        listed(m, ".", "", |_| Ok(true))
    }

    /// Lists the folders in the working folder.
    #[word("ls\\dirs", needs(FILES))]
    #[example(r"os/touch %a.txt , os/mkdir %b , os/ls\dirs", "{ %b }")]
    fn list_folders(m: &mut Machine) -> Outcome<Items> {
        listed(m, ".", "", |entry| Ok(entry.is_folder))
    }

    /// Lists all but the folders in the working folder.
    #[word("ls\\files", needs(FILES))]
    #[example(r"os/touch %a.txt , os/mkdir %b , os/ls\files", "{ %a.txt }")]
    fn list_files(m: &mut Machine) -> Outcome<Items> {
        listed(m, ".", "", |entry| Ok(!entry.is_folder))
    }

    /// Lists the folders whose names contain a string or match a regexp.
    #[word("ls\\dirs\\", needs(FILES))]
    #[example(r#"os/mkdir %old , os/mkdir %new , os/ls\dirs\ "ol""#, "{ %old }")]
    fn list_some_folders(m: &mut Machine, filter: &Value) -> Outcome<Items> {
        filtered(m, true, filter)
    }

    /// Lists the files whose names contain a string or match a regexp.
    #[word("ls\\files\\", needs(FILES))]
    #[example(r#"os/touch %a.txt , os/touch %a.csv , os/ls\files\ ".csv""#, "{ %a.csv }")]
    fn list_some_files(m: &mut Machine, filter: &Value) -> Outcome<Items> {
        filtered(m, false, filter)
    }

    /// Lists absolute paths: those in a folder, or the working folder's `'dirs`, `'files` or matching names.
    #[word("ls\\", needs(FILES))]
    #[example(r"os/mkdir %b , os/touch %b/a.txt , os/ls\ %b |map { .Name? }", r#"{ "a.txt" }"#)]
    fn list_absolute(m: &mut Machine, what: &Value) -> Outcome<Items> {
        if let Value::Uri(uri) = what
            && uri.is_file()
        {
            let prefix = absolute(m, &uri.body)?;
            return listed(m, &uri.body, &prefix.0, |_| Ok(true));
        }
        let here = absolute(m, ".")?;
        match what {
            Value::Word(word) if matches!(word.name(), "dirs" | "files") => {
                listed(m, ".", &here.0, |entry| Ok(entry.is_folder == (word.name() == "dirs")))
            }
            Value::Word(word) => Err(failure!("expected 'dirs or 'files, not '{word}")),
            filter => {
                let passes = name_filter(filter)?;
                listed(m, ".", &here.0, |entry| passes(&entry.name))
            }
        }
    }

    /// Lists the absolute paths that match a pattern with `*`, `?` and `[a-z]`.
    #[word("glob", needs(FILES))]
    #[example(r#"os/touch %a.txt , os/touch %a.csv , os/glob "*.txt" |map { .Name? }"#, r#"{ "a.txt" }"#)]
    fn glob(m: &mut Machine, pattern: &str) -> Outcome<Items> {
        let mut found = Items::default();
        for path in listing::glob(m, pattern)? {
            found.push(absolute(m, &path.to_string_lossy())?.into())?;
        }
        Ok(found)
    }

    /// Tells whether there is a file or folder at a path.
    #[word("does-exist", needs(FILES))]
    #[example("os/does-exist %absent.txt", "false")]
    fn exists(m: &mut Machine, path: FileUri) -> bool {
        whole::exists(m, path)
    }

    /// Tells whether a path leads to a folder.
    #[word("is-dir?", needs(FILES))]
    #[example("os/is-dir? os/mkdir %logs", "true")]
    fn is_folder(m: &mut Machine, path: FileUri) -> bool {
        path.resolve(m).is_ok_and(|path| path.is_dir())
    }

    /// Tells whether a path leads to an ordinary file.
    #[word("is-file?", needs(FILES))]
    #[example("os/is-file? os/touch %a.txt", "true")]
    fn is_file(m: &mut Machine, path: FileUri) -> bool {
        path.resolve(m).is_ok_and(|path| path.is_file())
    }

    /// Tells whether a path is a symbolic link.
    #[word("is-symlink?", needs(FILES))]
    #[example("os/is-symlink? os/symlink %a.txt %link", "true")]
    fn is_link(m: &mut Machine, path: FileUri) -> bool {
        path.resolve_entry(m).is_ok_and(|path| path.is_symlink())
    }

    /// Gives the target that a symbolic link stores.
    #[word("readlink", needs(FILES))]
    #[example("Name? os/readlink os/symlink %a.txt %link", r#""a.txt""#)]
    fn read_link(m: &mut Machine, link: FileUri) -> Outcome<FileUri> {
        Ok(FileUri::of(&link.resolve_entry(m)?.read_link().map_err(cannot("read the link", &link.0))?))
    }

    /// Gives a file's size in bytes.
    #[word("file-size", needs(FILES))]
    #[example(r#"Write %a.txt "rye" , os/file-size %a.txt"#, "3")]
    fn size(m: &mut Machine, path: FileUri) -> Outcome<i64> {
        Ok(metadata(m, &path)?.len().cast_signed())
    }

    /// Counts the entries of a folder.
    #[word("count-dir", needs(FILES))]
    #[example("os/count-dir os/mkdir %logs", "0")]
    fn count_entries(m: &mut Machine, path: FileUri) -> Outcome<usize> {
        Ok(entries(m, Path::new(&*path.0))?.len())
    }

    /// Gives a dict of a file's name, size, mode, mod-time and is-dir.
    #[word("file-info?", needs(FILES))]
    #[example(r#"Write %a.txt "rye" , os/file-info? %a.txt |-> "mode""#, r#""-rw-------""#)]
    fn info(m: &mut Machine, path: FileUri) -> Outcome<Dict> {
        let metadata = metadata(m, &path)?;
        let modified = metadata.modified().ok().and_then(|time| jiff::ZonedDateTime::try_from(time).ok());
        let facts: [(&str, Value); 5] = [
            ("name", names::name(path).into()),
            ("size", metadata.len().cast_signed().into()),
            ("mode", mode_text(&metadata).into()),
            ("mod-time", modified.map_or(Value::Void, |time| Value::Date(Charged::shared(time)))),
            ("is-dir", metadata.is_dir().into()),
        ];
        Ok(facts.into_iter().map(|(key, fact)| (key.into(), fact)).collect())
    }
);
