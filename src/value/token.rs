//! Words with marks, paths and flags.

use super::{Text, Word};

/// A word written with a mark.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Token {
    pub form: Form,
    /// The name without the mark. That of an operator begins with `_`.
    pub word: Word,
    /// Whether an op-, dot- or pipe-word ends in `*`, which makes the left value its second argument.
    pub star: bool,
}

/// The mark that a word is written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// `name:`
    Set,
    /// `name::`
    Mod,
    /// `:name`
    LeftSet,
    /// `::name`
    LeftMod,
    /// `?name`
    Get,
    /// `'name`
    Lit,
    /// `+` or `<name>`
    Op,
    /// `.name`
    Dot,
    /// `|name`
    Pipe,
    /// `~(name)`
    Kind,
    /// `</name>`
    ClosingTag,
    /// `#name`
    Key,
    /// `##`, whose name is empty. `##name` loads as this and then the word.
    Expand,
    /// `#=`, whose name is empty.
    Store,
}

impl Form {
    /// The name that `type?` gives.
    pub fn type_name(self) -> &'static str {
        match self {
            Self::Set => "setword",
            Self::Mod => "modword",
            Self::LeftSet => "lsetword",
            Self::LeftMod => "lmodword",
            Self::Get => "getword",
            Self::Lit => "tagword",
            Self::Op => "opword",
            Self::Dot => "dotword",
            Self::Pipe => "pipeword",
            Self::Kind => "kindword",
            Self::ClosingTag => "exword",
            Self::Key | Self::Expand | Self::Store => "hashword",
        }
    }
}

/// `a/b/c`. It has at least two parts; `@` is stored as the word `_@`.
pub struct Path {
    pub mode: PathMode,
    pub parts: Box<[Word]>,
    pub starts_at_parent: bool,
}

impl Path {
    pub fn new(mode: PathMode, parts: Box<[Word]>) -> Self {
        Self { mode, starts_at_parent: parts.first().is_some_and(|first| first.name() == "_@"), parts }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathMode {
    Plain,
    Op,
    Pipe,
    Get,
}

/// `-v`, `--verbose` or `-v|verbose`, without the dashes.
pub struct Flag {
    pub short: Option<Text>,
    pub long: Option<Text>,
}
