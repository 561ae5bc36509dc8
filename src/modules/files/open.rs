//! Open files. Nothing is buffered, so what is written is never waiting to be lost.

use std::cell::RefCell;
use std::fs;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use crate::context::descriptors::{HeldDescriptor, hold_descriptor};
use crate::eval::{Handle, handles};
use crate::eval::{Machine, Outcome, failure, words};
use crate::modules::streams::{Sink, Source};
use crate::modules::support::file::File;
use crate::modules::support::paths::{FileUri, cannot};
use crate::modules::{FILE_URI, FILES};
use crate::value::{Native, Text, Value};

const FILE: &[&str] = &["file"];

/// A file with one position, shared by the readers and writers made from it.
#[derive(Clone)]
pub struct OpenFile {
    /// Empty once it is closed.
    held: Rc<RefCell<Option<Held>>>,
    pub path: Text,
    /// Whether it is a device or a pipe, which may keep a reader waiting or be the standard output.
    pub is_stream: bool,
}

struct Held {
    /// The thread that feeds it to a command may share it.
    file: Arc<File>,
    _counted: HeldDescriptor,
}

struct FileInfo {
    size: u64,
}

handles! { OpenFile: "file", FileInfo: "file-info" }

impl OpenFile {
    fn new(m: &mut Machine, path: &FileUri, open: fn(&Path) -> io::Result<File>) -> Outcome<Self> {
        let counted = hold_descriptor();
        let file = path.attempt(m, "open", |path| open(&path))?;
        let is_stream = !file.metadata().is_ok_and(|metadata| metadata.is_file());
        let held = Held { file: Arc::new(file), _counted: counted };
        Ok(Self { held: Rc::new(Some(held).into()), path: path.0.clone(), is_stream })
    }

    /// Opens a file for reading.
    pub fn open(m: &mut Machine, path: &FileUri) -> Outcome<Self> {
        Self::new(m, path, File::open)
    }

    pub fn create(m: &mut Machine, path: &FileUri) -> Outcome<Self> {
        Self::new(m, path, File::create)
    }

    /// Gives the file to the system. `verb` is for the failure.
    pub fn attempt<T>(&self, verb: &str, call: impl FnOnce(&mut &fs::File) -> io::Result<T>) -> Outcome<T> {
        let file = self.share(verb)?;
        file.descriptor().and_then(|mut descriptor| call(&mut descriptor)).map_err(cannot(verb, &self.path))
    }

    /// The file, for use on another thread. `verb` is for the failure.
    pub fn share(&self, verb: &str) -> Outcome<Arc<File>> {
        let file = self.held.borrow().as_ref().map(|held| held.file.clone());
        file.ok_or("it is closed").map_err(cannot(verb, &self.path))
    }

    pub fn close(&self) -> Outcome<()> {
        self.held.take().map(drop).ok_or_else(|| failure!("`{}` is already closed", self.path))
    }
}

words!(
    const FAMILY: Family = Family::new("Open files", Module::Io);

    /// Opens a file for reading.
    #[word("Open", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Open %a.txt |Read"#, r#""rye""#)]
    fn open(m: &mut Machine, path: FileUri) -> Outcome<Native> {
        Ok(Native::new(OpenFile::open(m, &path)?, m.owner()))
    }

    /// Creates or empties a file, and opens it for writing and reading.
    #[word("Create", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Create %a.txt |Write "rye" |Close , Read %a.txt"#, r#""rye""#)]
    fn create(m: &mut Machine, path: FileUri) -> Outcome<Native> {
        Ok(Native::new(OpenFile::create(m, &path)?, m.owner()))
    }

    /// Opens a file for writing at its end, and creates it if it is missing.
    #[word("Open\\append", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "a" , Open\append %a.txt |Write "b" , Read %a.txt"#, r#""ab""#)]
    fn open_to_append(m: &mut Machine, path: FileUri) -> Outcome<Native> {
        Ok(Native::new(OpenFile::new(m, &path, File::append)?, m.owner()))
    }

    /// Opens a reader on a file.
    #[word("Reader", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Reader %a.txt |Read\string"#, r#""rye""#)]
    fn open_reader(m: &mut Machine, path: FileUri) -> Outcome<Native> {
        Ok(Native::new(Source::File(OpenFile::open(m, &path)?), m.owner()))
    }

    /// Reads an open file from its position to its end.
    #[word("Read", method_of(FILE), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , f: Open %a.txt , [ Read f Read f ]"#, r#"{ "rye" "" }"#)]
    fn read(m: &mut Machine, file: Handle<OpenFile>) -> Outcome<Text> {
        Source::File(file.get(m)?.clone()).read_text(m)
    }

    /// Writes a string to an open file, and gives the file.
    #[word("Write", method_of(FILE), needs(FILES))]
    #[example(r#"Create %a.txt |Write "a" |Write "b" , Read %a.txt"#, r#""ab""#)]
    fn write(m: &mut Machine, file: Handle<OpenFile>, text: &str) -> Outcome<Handle<OpenFile>> {
        Sink::File(file.get(m)?.clone()).write(m, text.as_bytes()).map(|()| file)
    }

    /// Streams the rest of an open file into a file or writer, and gives the first file.
    #[word("Copy", method_of(FILE), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Open %a.txt |Copy Create %b.txt , Read %b.txt"#, r#""rye""#)]
    fn copy(m: &mut Machine, from: Handle<OpenFile>, to: &Value) -> Outcome<Handle<OpenFile>> {
        Source::File(from.get(m)?.clone()).copy_into(m, to).map(|()| from)
    }

    /// Moves to the end of an open file, and gives the file.
    #[word("Seek\\end", method_of(FILE), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Open %a.txt |Seek\end |Read"#, r#""""#)]
    fn seek_end(m: &mut Machine, file: Handle<OpenFile>) -> Outcome<Handle<OpenFile>> {
        file.get(m)?.attempt("move in", |file| file.seek(SeekFrom::End(0))).map(|_| file)
    }

    /// Gives the facts about an open file.
    #[word("Stat", method_of(FILE), needs(FILES))]
    #[example("Create %a.txt |Stat |kind?", "file-info")]
    fn stat(m: &mut Machine, file: Handle<OpenFile>) -> Outcome<Native> {
        let size = file.get(m)?.attempt("examine", |file| file.metadata())?.len();
        Ok(Native::new(FileInfo { size }, m.owner()))
    }

    /// Gives a file's size in bytes.
    #[word("Size?", method_of(&["file-info"]), needs(FILES))]
    #[example(r#"Create %a.txt |Write "rye" |Stat |Size?"#, "3")]
    fn size(m: &mut Machine, info: Handle<FileInfo>) -> Outcome<i64> {
        Ok(info.get(m)?.size.cast_signed())
    }

    /// Gives a reader on an open file.
    #[word("Reader", method_of(FILE), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Open %a.txt |Reader |Read\string"#, r#""rye""#)]
    fn reader(m: &mut Machine, file: Handle<OpenFile>) -> Outcome<Native> {
        Ok(Native::new(Source::File(file.get(m)?.clone()), m.owner()))
    }

    /// Gives a writer on an open file.
    #[word("Writer", method_of(FILE), needs(FILES))]
    #[example(r#"Create %a.txt |Writer |Write "rye" , Read %a.txt"#, r#""rye""#)]
    fn writer(m: &mut Machine, file: Handle<OpenFile>) -> Outcome<Native> {
        Ok(Native::new(Sink::File(file.get(m)?.clone()), m.owner()))
    }

    /// Closes a file.
    #[word("Close", method_of(FILE), needs(FILES))]
    #[example("Create %a.txt |Close", r#""""#)]
    fn close(m: &mut Machine, file: Handle<OpenFile>) -> Outcome<&'static str> {
        file.get(m)?.close().map(|()| "")
    }
);
