//! Finding a word from a scope, as a run would find it from a context.

use super::{Index, KEYS, Meaning, Role, Scope, ScopeId, SymbolId, TOP, Target};
use crate::eval::{Machine, Outcome};
use crate::value::{Context, Map, Value, Word};

/// How many scopes a search passes. Only generated code nests deeper.
const LONGEST_CHAIN: usize = 200;

pub struct Builtins {
    pub root: Context,
    /// For each name, the kinds that have such a method.
    pub methods: Map<Word, Vec<(Word, Value)>>,
}

impl Builtins {
    pub fn new(m: &mut Machine) -> Outcome<Self> {
        m.load_modules()?;
        let (mut all, mut methods) = (m.methods(), Map::<_, Vec<_>>::default());
        all.sort_by_cached_key(|(kind, ..)| (kind.name() != "file-uri", kind.to_string()));
        all.into_iter()
            .for_each(|(kind, name, method)| methods.entry(name).or_default().push((kind, method)));
        Ok(Self { root: m.root().clone(), methods })
    }

    fn get(&self, word: &Word) -> Option<Value> {
        self.root.get(word).or_else(|| Some(self.methods.get(word)?.first()?.1.clone()))
    }
}

impl Index {
    fn ancestry(&self, scope: ScopeId) -> impl Iterator<Item = &Scope> {
        std::iter::successors(Some(&self.scopes[scope]), |scope| Some(&self.scopes[scope.parent?]))
    }

    /// The scopes in the order in which they are searched.
    fn chain(&self, scope: ScopeId) -> impl Iterator<Item = &Scope> {
        self.ancestry(scope)
            .flat_map(|scope| {
                let borrowed = if let Meaning::Context(other) = scope.through {
                    Some(self.ancestry(other))
                } else {
                    None
                };
                std::iter::once(scope).chain(borrowed.into_iter().flatten())
            })
            .take(LONGEST_CHAIN)
    }

    /// What a word is bound to, short of the built-in words.
    pub fn find(&self, scope: ScopeId, word: &Word) -> Option<Target> {
        self.chain(scope).find_map(|scope| match (scope.words.get(word), &scope.through) {
            (Some(&symbol), _) => Some(Target::Symbol(symbol)),
            (_, Meaning::Value(Value::Context(context))) => context.get(word).map(Target::Value),
            _ => None,
        })
    }

    pub fn lookup(&self, scope: ScopeId, word: &Word) -> Target {
        let builtin = || self.builtins.get(word).filter(|_| scope != KEYS).map(Target::Value);
        self.find(scope, word).or_else(builtin).unwrap_or(Target::Unknown)
    }

    /// The next step of a path.
    pub fn member(&self, holder: &Meaning, word: &Word) -> Target {
        match holder {
            &Meaning::Context(scope) => self.lookup(scope, word),
            Meaning::Value(Value::Context(context)) => {
                context.lookup(word).map_or(Target::Unknown, Target::Value)
            }
            Meaning::Value(Value::Dict(dict)) => {
                dict.get(word.name()).cloned().map_or(Target::Unknown, Target::Value)
            }
            _ => Target::Unknown,
        }
    }

    /// What `@` leads to.
    pub fn parent(&self, holder: &Meaning) -> Meaning {
        match holder {
            &Meaning::Context(scope) => self.scopes[scope].parent.map_or(Meaning::Unknown, Meaning::Context),
            _ => Meaning::Unknown,
        }
    }

    /// The bindings that a word may mean when no lookup explains it.
    pub fn candidates(&self, word: &Word, role: Role) -> impl Iterator<Item = SymbolId> {
        self.named.get(word).into_iter().flatten().copied().filter(move |&symbol| {
            let scope = self.symbols[symbol].scope;
            role != Role::Member || self.scopes[scope].is_context && scope != TOP
        })
    }

    /// The candidate, if all of them are one word and its overrides.
    pub fn guess(&self, word: &Word, role: Role) -> Option<SymbolId> {
        let mut families = self.candidates(word, role).map(|symbol| self.symbols[symbol].family);
        families.next().filter(|&first| families.all(|other| other == first))
    }

    /// The names that can be found in a context, the nearest first and with repeats. Of the built-in words none.
    pub fn names_in(&self, holder: &Meaning, with_top: bool) -> Vec<(Word, Target)> {
        match holder {
            &Meaning::Context(start) => (self.chain(start))
                .filter(|scope| with_top || start == TOP || !std::ptr::eq(*scope, &self.scopes[TOP]))
                .flat_map(|scope| {
                    let own =
                        scope.words.iter().map(|(word, &symbol)| (word.clone(), Target::Symbol(symbol)));
                    let is_builtin = matches!(scope.through, Meaning::Value(_));
                    own.chain(if is_builtin { self.names_in(&scope.through, false) } else { Vec::new() })
                })
                .collect(),
            Meaning::Value(Value::Context(context)) => {
                context.entries().into_iter().map(|(word, value)| (word, Target::Value(value))).collect()
            }
            Meaning::Value(Value::Dict(dict)) => {
                dict.iter().map(|(key, value)| (Word::new(key), Target::Value(value.clone()))).collect()
            }
            _ => Vec::new(),
        }
    }
}
