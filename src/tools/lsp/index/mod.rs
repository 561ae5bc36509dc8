//! What each word of a script and its imports most likely means, and how the calls group.
//!
//! Rye looks a word up only when it is reached, so this is a forecast. The [`walker`] follows the code in the order in
//! which it would run, with a scope for each context and call, and takes a function to be called from where it was
//! written. A word that this does not explain means the script's one binding of that name, if there is just one.

mod calls;
mod lookup;
mod walker;

use std::rc::Rc;

pub use lookup::Builtins;

use super::file::{File, touches};
use super::workspace::Workspace;
use crate::syntax::tree::Signature;
use crate::value::{Map, Series, Span, Value, Word};
use crate::words::contexts::explaining::{argument_names, documentation};

pub type ScopeId = usize;
pub type SymbolId = usize;

/// The scope of the string context's keys, and that of the script's own words.
pub const KEYS: ScopeId = 0;
pub const TOP: ScopeId = 1;

/// What an expression is known to give.
#[derive(Clone, Default)]
pub enum Meaning {
    #[default]
    Unknown,
    /// One of the script's functions, by its parameters and docstring.
    Function(Series),
    Context(ScopeId),
    /// A built-in, a built-in context or a dict.
    Value(Value),
}

impl Meaning {
    pub fn signature(&self) -> Option<Signature> {
        match self {
            Self::Function(spec) => {
                Some(Signature { arity: parameters(spec).count(), is_rye_function: true })
            }
            Self::Value(value) => Some(Signature {
                arity: value.arity()?,
                is_rye_function: matches!(value, Value::Function(_)),
            }),
            _ => None,
        }
    }

    pub fn parameters(&self) -> Vec<String> {
        match self {
            Self::Function(spec) => parameters(spec)
                .map(|item| item.as_any_word().map_or_else(|| "_".into(), Word::to_string))
                .collect(),
            Self::Value(value) => argument_names(value),
            _ => Vec::new(),
        }
    }

    pub fn documentation(&self) -> String {
        match self {
            Self::Function(spec) if let Some(Value::String(doc)) = spec.last() => doc.to_string(),
            Self::Value(Value::Context(context)) => {
                context.doc().map(|doc| doc.to_string()).unwrap_or_default()
            }
            Self::Value(value) => documentation(value).into(),
            _ => String::new(),
        }
    }

    pub fn is_context(&self) -> bool {
        matches!(self, Self::Context(_) | Self::Value(Value::Context(_)))
    }
}

fn parameters(spec: &Series) -> impl Iterator<Item = &Value> {
    spec.iter().filter(|item| !matches!(item, Value::String(_)))
}

/// A span in one of [`Index::files`].
#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub file: usize,
    pub span: Span,
}

#[derive(Default)]
pub struct Scope {
    parent: Option<ScopeId>,
    /// A context that is searched after this scope's own words, as under `do\in`.
    through: Meaning,
    words: Map<Word, SymbolId>,
    /// Whether it outlives its block, so that a path can lead into it.
    pub is_context: bool,
}

/// A word that the script binds, in one scope.
pub struct Symbol {
    pub name: Word,
    pub scope: ScopeId,
    /// The name where it is first bound.
    pub place: Place,
    /// The whole of that expression.
    pub extent: Span,
    pub meaning: Meaning,
    pub is_parameter: bool,
    /// Itself, or the word that it overrides in a context that it extends. The two must keep one name.
    pub family: SymbolId,
}

#[derive(Clone)]
pub enum Target {
    Symbol(SymbolId),
    Value(Value),
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Binding,
    Lookup,
    /// A later step of a path.
    Member,
}

/// A name in the code, without its marks.
pub struct Mention {
    pub name: Word,
    pub place: Place,
    pub role: Role,
    /// Where it is bound, or where the search for it starts, if that is known.
    pub scope: Option<ScopeId>,
    pub target: Target,
}

pub struct Call {
    pub name: Word,
    pub token: Span,
    pub callee: Meaning,
    /// Each argument that is written after the token, with the number of its parameter. A missing one spans the room
    /// that there is for it.
    pub arguments: Vec<(usize, Span)>,
    /// How many of them are there.
    pub written: usize,
}

/// The regions, calls, groups and imports are those of the first file only.
pub struct Index {
    pub builtins: Rc<Builtins>,
    /// The script, and then all that it imports.
    pub files: Vec<Rc<File>>,
    pub scopes: Vec<Scope>,
    pub symbols: Vec<Symbol>,
    pub mentions: Vec<Mention>,
    /// The words in blocks that look like data, but that something may yet run.
    pub doubts: Vec<Mention>,
    named: Map<Word, Vec<SymbolId>>,
    regions: Vec<(Span, ScopeId)>,
    pub calls: Vec<Call>,
    /// Every token, block and expression.
    pub groups: Vec<Span>,
    /// Where it names another file, and which.
    pub imports: Vec<(Span, usize)>,
}

impl Index {
    pub fn new(file: Rc<File>, builtins: Rc<Builtins>, workspace: &mut Workspace) -> Self {
        let mut index = Self {
            builtins,
            files: vec![file],
            scopes: vec![Scope::default(), Scope { is_context: true, ..Scope::default() }],
            symbols: Vec::new(),
            mentions: Vec::new(),
            doubts: Vec::new(),
            named: Map::default(),
            regions: Vec::new(),
            calls: Vec::new(),
            groups: Vec::new(),
            imports: Vec::new(),
        };
        walker::walk(&mut index, workspace);
        index
    }

    pub fn file(&self) -> &File {
        &self.files[0]
    }

    /// The name under the cursor, or else the one whose mark is.
    pub fn mention_at(&self, offset: u32) -> Option<&Mention> {
        let own = || self.mentions.iter().filter(|mention| mention.place.file == 0);
        own().find(|mention| touches(mention.place.span, offset)).or_else(|| {
            let rest = self.file().source.get(offset as usize..)?;
            let marks = rest.len() - rest.trim_start_matches([':', '?', '\'', '.', '|', '#', '<']).len();
            own().find(|mention| mention.place.span.start == offset + marks as u32)
        })
    }

    pub fn scope_at(&self, offset: u32) -> ScopeId {
        let around = self.regions.iter().filter(|(span, _)| touches(*span, offset));
        around.max_by_key(|(span, _)| span.start).map_or(TOP, |&(_, scope)| scope)
    }

    pub fn meaning(&self, target: &Target) -> Meaning {
        match target {
            Target::Symbol(symbol) => self.symbols[*symbol].meaning.clone(),
            Target::Value(value) => Meaning::Value(value.clone()),
            Target::Unknown => Meaning::Unknown,
        }
    }
}
