//! Words that look only at the text of a path.

use crate::budget::Refusal;
use crate::eval::words;
use crate::modules::FILE_URI;
use crate::modules::support::paths::{FileUri, clean};
use crate::value::{Items, Text, Value};

fn extension_of(path: &str) -> &str {
    path.rfind(['.', '/']).map(|at| &path[at..]).filter(|end| end.starts_with('.')).unwrap_or_default()
}

words!(
    const FAMILY: Family = Family::new("File names", Module::Io);

    /// Gives the last component of a path.
    #[word("Name?", pure, method_of(FILE_URI))]
    #[example("Name? %logs/june.txt", r#""june.txt""#)]
    pub fn name(path: FileUri) -> Text {
        match path.0.rsplit('/').find(|part| !part.is_empty()) {
            Some(name) => name.into(),
            None => if path.0.is_empty() { "." } else { "/" }.into(),
        }
    }

    /// Gives the extension of a path, with its dot.
    #[word("Ext?", pure, method_of(FILE_URI))]
    #[example("Ext? %june.tar.gz", r#"".gz""#)]
    pub fn extension(path: FileUri) -> Text {
        extension_of(&path.0).into()
    }

    /// Gives the last component of a path without its extension.
    #[word("Stem?", pure, method_of(FILE_URI))]
    #[example("Stem? %logs/june.txt", r#""june""#)]
    fn stem(path: FileUri) -> Text {
        let name = name(path);
        name[..name.len() - extension_of(&name).len()].into()
    }

    /// Gives all of a path before its last slash.
    #[word("Dir?", pure, method_of(FILE_URI))]
    #[example("Dir? %logs/june.txt", r#""logs""#)]
    pub fn folder(path: FileUri) -> Text {
        clean(path.0.rfind('/').map_or("", |at| &path.0[..=at])).into()
    }

    /// Gives a block of the components of a path.
    #[word("Split", pure, method_of(FILE_URI))]
    #[example("Split %/srv/www", r#"{ "/" "srv" "www" }"#)]
    fn split(path: FileUri) -> Result<Items, Refusal> {
        let mut parts = path.0.split('/').filter(|part| !part.is_empty()).peekable();
        let root = (path.0.starts_with('/') && parts.peek().is_some()).then_some("/");
        Items::collect(root.into_iter().chain(parts).map(Value::from))
    }

    /// Tells whether a path starts at the root.
    #[word("Is-absolute", pure, method_of(FILE_URI))]
    #[example("Is-absolute %/srv", "true")]
    fn is_absolute(path: FileUri) -> bool {
        path.0.starts_with('/') || std::path::Path::new(&*path.0).is_absolute()
    }
);
