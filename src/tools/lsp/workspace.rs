//! The files: as the editor has them if they are open, and otherwise as they are stored.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::file::{File, Text};
use crate::syntax;
use crate::tools::check::{identity, read_source};
use crate::value::Map;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
/// How many entries a search of the folders looks at. An editor may be started in a home folder.
const MOST_ENTRIES: usize = 20_000;

/// When a stored file was changed, and its length.
type Stamp = (Option<SystemTime>, u64);

#[derive(Default)]
pub struct Workspace {
    pub folders: Vec<PathBuf>,
    /// Each with its URI as the editor spells it.
    open: Map<PathBuf, (String, Rc<Text>)>,
    /// An open file has no stamp.
    loaded: Map<PathBuf, (Option<Stamp>, Rc<File>)>,
}

/// A text that has not been saved gets a path at which no file is.
pub fn path_of(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file://") else { return uri.into() };
    let path = percent_decode_str(rest.strip_prefix("localhost").unwrap_or(rest)).decode_utf8_lossy();
    identity(Path::new(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}

fn uri_of(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = if cfg!(windows) { path.trim_start_matches(r"\\?\").replace('\\', "/") } else { path.into() };
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

impl Workspace {
    pub fn open_text(&self, path: &Path) -> Option<Rc<Text>> {
        self.open.get(path).map(|(_, text)| text.clone())
    }

    pub fn set_text(&mut self, path: &Path, uri: &str, text: Rc<Text>) {
        self.loaded.remove(path);
        self.open.insert(path.into(), (uri.into(), text));
    }

    pub fn close(&mut self, path: &Path) {
        self.loaded.remove(path);
        self.open.remove(path);
    }

    /// The same `Rc` for as long as the file has not changed.
    pub fn file(&mut self, path: &Path) -> io::Result<Rc<File>> {
        let path = if self.open.contains_key(path) { path.into() } else { identity(path) };
        let open = self.open.get(&path);
        let stored = open.is_none().then(|| path.metadata()).transpose()?;
        let stamp = stored.map(|stored| (stored.modified().ok(), stored.len()));
        if let Some((_, file)) = self.loaded.get(&path).filter(|(known, _)| *known == stamp) {
            return Ok(file.clone());
        }
        let (uri, text) = match open {
            Some(open) => open.clone(),
            None => (uri_of(&path), Rc::new(Text::new(&read_text(&path)?))),
        };
        let file = Rc::new(File::new(uri, path.clone(), text));
        self.loaded.insert(path, (stamp, file.clone()));
        Ok(file)
    }

    /// The scripts that may import one of these files, however indirectly: those that mention its name.
    pub fn importers(&self, files: &[Rc<File>]) -> Vec<PathBuf> {
        let text =
            |path: &Path| self.open_text(path).map(|it| it.contents.clone()).or_else(|| read_text(path).ok());
        let mut others: Vec<_> = (self.scripts(files).into_iter())
            .filter_map(|path| {
                Some((text(&path).filter(|it| it.contains('%') || it.contains("file://"))?, path))
            })
            .collect();
        let (mut found, mut pending) =
            (Vec::new(), Vec::from_iter(files.iter().map(|file| file.path.clone())));
        while let Some(path) = pending.pop() {
            let Some(name) = path.file_name().and_then(|name| name.to_str()) else { continue };
            for (_, importer) in others.extract_if(.., |(text, _)| text.contains(name)) {
                pending.push(importer.clone());
                found.push(importer);
            }
        }
        found
    }

    /// The open files, and every `*.rye` below the editor's folders or, outside those, below these files' own.
    fn scripts(&self, files: &[Rc<File>]) -> Vec<PathBuf> {
        let homes = files.iter().filter_map(|file| file.path.parent());
        let homes = homes.filter(|home| !self.folders.iter().any(|folder| home.starts_with(folder)));
        let mut folders: VecDeque<_> = homes.map(PathBuf::from).chain(self.folders.clone()).collect();
        let (mut scripts, mut left) = (Vec::from_iter(self.open.keys().cloned()), MOST_ENTRIES);
        while let Some(folder) = folders.pop_front().filter(|_| left > 0) {
            for entry in folder.read_dir().into_iter().flatten().flatten().take(left) {
                left -= 1;
                let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
                let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
                if is_folder && !name.starts_with('.') && !matches!(&*name, "target" | "node_modules") {
                    folders.push_back(path);
                } else if name.ends_with(".rye") {
                    scripts.push(identity(&path));
                }
            }
        }
        scripts.sort();
        scripts.dedup();
        scripts
    }
}

fn read_text(path: &Path) -> io::Result<String> {
    syntax::decode("it", &read_source(path)?).map_err(|error| io::Error::other(error.to_string()))
}
