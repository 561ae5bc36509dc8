//! Words that read, write or remove a whole file.

use std::fs;

use super::open::OpenFile;
use super::{Privacy, save};
use crate::budget::{self, Refusal};
use crate::eval::{Machine, Outcome, words, wrong_type};
use crate::modules::streams::{Collected, Source};
use crate::modules::support::paths::{FileUri, cannot};
use crate::modules::{FILE_URI, FILES};
use crate::value::{Bytes, Text, Value};

pub fn contents(m: &mut Machine, file: &FileUri) -> Outcome<Collected> {
    Source::File(OpenFile::open(m, file)?).read_all(m)
}

words!(
    const FAMILY: Family = Family::new("Whole files", Module::Io);

    /// Tells whether there is a file or folder at a path.
    #[word("Does-exist", method_of(FILE_URI), needs(FILES))]
    #[example("Does-exist %absent.txt", "false")]
    pub fn exists(m: &mut Machine, path: FileUri) -> bool {
        path.resolve(m).is_ok_and(|path| path.exists())
    }

    /// Reads a whole file, which must be UTF-8, or UTF-16 with a byte-order mark.
    #[word("Read", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "rye" , Read %a.txt"#, r#""rye""#)]
    fn read(m: &mut Machine, file: FileUri) -> Outcome<Text> {
        contents(m, &file)?.into_text(&file.0)
    }

    /// Reads a whole file as bytes.
    #[word("Read\\bytes", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "AB" , Read\bytes %a.txt"#, "bytes { 65 66 }")]
    fn read_bytes(m: &mut Machine, file: FileUri) -> Outcome<Bytes> {
        Ok(contents(m, &file)?.into_bytes().into())
    }

    /// Creates or replaces a file with a string or bytes, and gives them back.
    #[word("Write", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "rye""#, r#""rye""#)]
    fn write(m: &mut Machine, file: FileUri, content: &Value) -> Outcome {
        let bytes = match content {
            Value::String(text) => text.as_bytes(),
            Value::Bytes(bytes) => bytes,
            other => return Err(wrong_type("content", "string or bytes", other)),
        };
        save(m, &file.0, bytes, Privacy::OwnerOnly)?;
        Ok(content.clone())
    }

    /// Removes a file or an empty folder.
    #[word("Delete", method_of(FILE_URI), needs(FILES))]
    #[example(r#"Write %a.txt "" , Delete %a.txt"#, "true")]
    pub fn delete(m: &mut Machine, path: FileUri) -> Outcome<bool> {
        let entry = path.resolve_entry(m)?;
        let is_folder = entry.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
        let removed = if is_folder { fs::remove_dir(entry) } else { fs::remove_file(entry) };
        removed.map(|()| true).map_err(cannot("remove", &path.0))
    }

    /// Joins two sequences of bytes.
    #[word("append\\bytes")]
    #[example(r#"Write %a.txt "A" , a: Read\bytes %a.txt , append\bytes a a"#, "bytes { 65 65 }")]
    fn append_bytes(first: Bytes, second: Bytes) -> Result<Bytes, Refusal> {
        budget::reserve_text(first.len() + second.len())?;
        Ok([&*first, &*second].concat().into())
    }

    /// Writes bytes to the file that a string names.
    #[word("write\\bytes", needs(FILES))]
    #[example(r#"Write %a.txt "A" , write\bytes Read\bytes %a.txt "b.txt" , Read %b.txt"#, r#""A""#)]
    fn write_bytes(m: &mut Machine, bytes: Bytes, path: &str) -> Outcome<i64> {
        save(m, path, &bytes, Privacy::Usual).map(|()| 1)
    }
);
