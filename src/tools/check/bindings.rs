//! Every word that the built-ins or a script bind.

use std::collections::HashSet;

use crate::budget;
use crate::eval::{ArgumentRole, Body, Capability, Declaration, Machine, Outcome};
use crate::syntax::grammar;
use crate::syntax::tree::Signature;
use crate::value::{BuiltinAccess, Context, Form, Map, Position, Series, Text, Value, Word};
use crate::words::contexts::explaining::argument_names;

/// Starts a comment that names words which come from outside the script, such as from a host.
const GIVEN: &str = "; given:";

/// A file of code that a script names.
pub struct Import {
    pub file: Text,
    /// Whether it is run, not only loaded.
    pub is_import: bool,
    pub position: Option<Position>,
}

/// How a word reads what follows it.
#[derive(Clone, Default)]
pub struct Callee {
    pub signature: Signature,
    /// If it is a built-in.
    pub declaration: Option<&'static Declaration>,
    /// What it does with its arguments, as far as that is known.
    roles: Vec<ArgumentRole>,
}

impl Callee {
    /// One of Secale's words. A function of the standard library names a parameter that it runs `code` or `tests`.
    pub fn of(value: &Value) -> Self {
        let arity = value.arity().unwrap_or(0);
        let roles = match value {
            Value::Builtin(builtin) => {
                Body::declaration(builtin).map(|word| word.roles.to_vec()).unwrap_or_default()
            }
            Value::Function(_) => {
                let role = |name: &String| {
                    if matches!(&**name, "code" | "tests") { ArgumentRole::Code } else { ArgumentRole::Data }
                };
                argument_names(value).iter().map(role).collect()
            }
            _ => Vec::new(),
        };
        let declaration = if let Value::Builtin(builtin) = value { Body::declaration(builtin) } else { None };
        Self {
            signature: Signature { arity, is_rye_function: matches!(value, Value::Function(_)) },
            declaration,
            roles,
        }
    }

    pub fn role(&self, argument: usize) -> ArgumentRole {
        self.roles.get(argument).copied().unwrap_or_default()
    }

    fn imports(&self) -> bool {
        self.role(0) == ArgumentRole::Imported
    }

    /// The same call through a path that may lead anywhere.
    pub fn without_roles(self) -> Self {
        Self { roles: Vec::new(), declaration: None, ..self }
    }
}

pub struct Bindings {
    /// The context in which the script will run.
    context: Context,
    denied: Vec<Capability>,
    /// The generic methods by name, each with its kind.
    methods: Map<Word, Vec<(Word, Callee)>>,
    /// The names that may mean several things: the script binds them in different ways, an entered context has them too,
    /// or the script may give them to a method of its own.
    ambiguous: HashSet<Word>,
    /// The methods, and the words of the built-in contexts that the script enters.
    opened: Map<Word, Callee>,
    /// The names of those contexts.
    entered: HashSet<Word>,
    /// The script's words, with the arities of those that are seen to be functions.
    own: Map<Word, Option<usize>>,
    /// Those of them that somewhere get a value which may be any function.
    open_ended: HashSet<Word>,
    /// Whether the script uses Eyr, so that any function's body may be postfix code.
    uses_eyr: bool,
}

impl Bindings {
    pub fn new(m: &Machine, denied: Vec<Capability>) -> Self {
        let (mut methods, mut opened) = (Map::<_, Vec<_>>::default(), Map::default());
        let has_methods = m.context().access() != BuiltinAccess::Nothing;
        for (kind, name, method) in m.methods().into_iter().filter(|_| has_methods) {
            // An importer of the host's replaces `Import`, which still imports.
            let original = m.library.method(&kind, &name).map(|original| Callee::of(&original));
            let callee = original.filter(Callee::imports).unwrap_or_else(|| Callee::of(&method));
            methods.entry(name.clone()).or_default().push((kind, callee.clone()));
            opened.insert(name, callee);
        }
        Self {
            context: m.context().clone(),
            denied,
            methods,
            ambiguous: HashSet::new(),
            opened,
            entered: HashSet::new(),
            own: Map::default(),
            open_ended: HashSet::new(),
            uses_eyr: false,
        }
    }

    /// All that a token may call, if it cannot be anything else. `receiver` is its first argument, if that is a literal.
    fn candidates(&self, token: &Value, receiver: Option<&Value>) -> Vec<Callee> {
        match token.as_any_word() {
            _ if !self.has_known_arity(token) => Vec::new(),
            Some(word) if self.ambiguous.contains(word) => Vec::new(),
            Some(word)
                if let Some(methods) = self.methods.get(word)
                    && !self.is_own(word) =>
            {
                let kind = receiver.and_then(Value::kind);
                let fitting = methods.iter().filter(|(own, _)| kind.as_ref().is_none_or(|kind| kind == own));
                fitting.map(|(_, callee)| callee.clone()).collect()
            }
            _ => vec![self.callee_of(token)],
        }
    }

    /// Whether a token is sure to take as many arguments as [`Self::callee_of`] says.
    pub fn is_sure_of_arity(&self, token: &Value) -> bool {
        let (arity, candidates) = (self.callee_of(token).signature.arity, self.candidates(token, None));
        !self.uses_eyr
            && !candidates.is_empty()
            && candidates.iter().all(|callee| callee.signature.arity >= arity)
    }

    /// A capability that a call is sure to need, and is denied.
    pub fn denied_to(&self, token: &Value, receiver: Option<&Value>) -> Option<Capability> {
        let denied = |callee: &Callee| {
            callee.declaration?.capabilities.iter().copied().find(|it| self.denied.contains(it))
        };
        // An import is tried, which tells more.
        if self.denied.is_empty() || self.callee_of(token).imports() {
            return None;
        }
        self.candidates(token, receiver).iter().map(denied).reduce(|first, next| next.and(first))?
    }

    pub fn is_own(&self, word: &Word) -> bool {
        self.own.contains_key(word)
    }

    pub fn has(&self, word: &Word) -> bool {
        self.is_own(word) || self.opened.contains_key(word) || self.context.lookup(word).is_some()
    }

    /// The script's words and then the others, in an order that is the same on every run.
    pub fn words(&self) -> impl Iterator<Item = Word> {
        let mut words: Vec<_> = self.own.keys().chain(self.opened.keys()).cloned().collect();
        words.sort_unstable_by(|a, b| a.name().cmp(b.name()));
        words.into_iter().chain(self.context.visible().into_iter().map(|(word, _)| word))
    }

    pub fn builtin_context(&self, name: &Word) -> Option<Context> {
        match self.context.lookup(name) {
            Some(Value::Context(context)) if !self.is_own(name) => Some(context),
            _ => None,
        }
    }

    /// What a token calls. One that calls nothing has no arguments.
    pub fn callee_of(&self, token: &Value) -> Callee {
        match token {
            Value::Word(word) => self.callee(word),
            Value::Token(link) if matches!(link.form, Form::Op | Form::Dot | Form::Pipe) => {
                self.callee(&link.word)
            }
            Value::Path(path) if let [first, second, ..] = &*path.parts => {
                match self.builtin_context(first).and_then(|context| context.lookup(second)) {
                    Some(value) => Callee::of(&value),
                    None => self.callee(path.parts.last().unwrap_or(second)).without_roles(),
                }
            }
            _ => Callee::default(),
        }
    }

    /// Whether it is certain how many arguments a token takes.
    pub fn has_known_arity(&self, token: &Value) -> bool {
        match token {
            Value::Path(path) => self.builtin_context(&path.parts[0]).is_some(),
            Value::Word(word) => self.has(word) && !self.open_ended.contains(word),
            link if grammar::Level::of_link(link).is_some() => {
                link.as_any_word().is_some_and(|word| self.has(word) && !self.open_ended.contains(word))
            }
            _ => true,
        }
    }

    fn callee(&self, word: &Word) -> Callee {
        match self.own.get(word) {
            Some(arity) => Callee {
                signature: Signature { arity: arity.unwrap_or(0), is_rye_function: true },
                ..Callee::default()
            },
            None => self.secales(word),
        }
    }

    /// What a word means if the script does not bind it.
    fn secales(&self, word: &Word) -> Callee {
        self.opened
            .get(word)
            .cloned()
            .or_else(|| Some(Callee::of(&self.context.lookup(word)?)))
            .unwrap_or_default()
    }

    fn first_role(&self, word: &Word) -> ArgumentRole {
        self.secales(word).role(0)
    }

    /// Whether a lit-word after this token names a binding that must exist already.
    pub fn needs_a_binding(&self, before: Option<&Value>) -> bool {
        matches!(before, Some(Value::Word(word)) if self.first_role(word) == ArgumentRole::Bound)
    }

    /// Whether a word runs a file or only loads it, if it does either.
    fn is_import(&self, word: &Word) -> Option<bool> {
        match self.first_role(word) {
            ArgumentRole::Imported => Some(true),
            ArgumentRole::Loaded => Some(false),
            _ => None,
        }
    }

    /// Makes the words of the built-in context of that name visible, if there is one.
    pub fn open(&mut self, name: &Word) {
        if let Some(Value::Context(context)) = self.context.lookup(name) {
            if !self.entered.insert(name.clone()) {
                return;
            }
            for (word, value) in context.entries() {
                self.ambiguous.insert(word.clone());
                self.opened.insert(word, Callee::of(&value));
            }
        }
    }

    /// Binds every name in a value: a spec, a pattern, a block of columns or keys.
    pub fn bind_names(&mut self, value: &Value) -> Outcome<()> {
        match value {
            Value::Block(block) => {
                budget::descend(|| block.iter().try_for_each(|item| self.bind_names(item)))?
            }
            Value::String(name) => self.bind(&Word::new(name)),
            other => other.as_any_word().into_iter().for_each(|word| self.bind(word)),
        }
        Ok(())
    }

    /// Binds the words that the comments of a script declare.
    pub fn bind_given(&mut self, source: &str) {
        let lists = source.lines().filter_map(|line| line.trim_start().strip_prefix(GIVEN));
        lists.flat_map(str::split_whitespace).for_each(|name| self.bind(&Word::new(name)));
    }

    fn bind(&mut self, word: &Word) {
        self.own.entry(word.clone()).or_default();
        self.open_ended.insert(word.clone());
    }

    /// Takes in what a block binds at any depth, be it code or data, and gives the files that it names.
    pub fn gather(&mut self, block: &Series) -> Outcome<Vec<Import>> {
        let mut imports = Vec::new();
        for (index, item) in block.iter().enumerate() {
            let (before, after) =
                (block.get(index.wrapping_sub(1)), block.get(index + 1..).unwrap_or_default());
            self.uses_eyr |= item.as_any_word().is_some_and(|word| word.name().starts_with("eyr"));
            match item {
                Value::Token(token) => match token.form {
                    Form::Set | Form::Mod => self.bind_to(&token.word, after),
                    Form::LeftSet | Form::LeftMod => self.bind(&token.word),
                    Form::Lit if !self.needs_a_binding(before) && !self.has(&token.word) => {
                        self.bind(&token.word)
                    }
                    Form::Lit => _ = self.ambiguous.insert(token.word.clone()),
                    Form::Get => self.open(&token.word),
                    _ => {}
                },
                Value::Word(word) => match after.first() {
                    Some(spec @ Value::Block(_)) if self.first_role(word) == ArgumentRole::Names => {
                        self.bind_names(spec)?;
                    }
                    _ => self.open(word),
                },
                Value::Uri(uri) if uri.is_file() => {
                    let link =
                        after.first().and_then(|next| next.as_token(Form::Dot).or(next.as_token(Form::Pipe)));
                    let mut users = before.and_then(Value::as_any_word).into_iter().chain(link);
                    imports.extend(users.find_map(|word| self.is_import(word)).map(|is_import| Import {
                        file: uri.body.clone(),
                        is_import,
                        position: block.position(index),
                    }));
                }
                Value::Block(inner) => imports.extend(budget::descend(|| self.gather(inner))?),
                Value::Dict(dict) => {
                    for (key, value) in dict.iter() {
                        self.bind(&Word::new(key));
                        imports.extend(budget::descend(|| self.gather(&vec![value.clone()].into()))?);
                    }
                }
                _ => {}
            }
        }
        Ok(imports)
    }

    fn bind_to(&mut self, word: &Word, expression: &[Value]) {
        let arity = match expression {
            [Value::Word(maker), Value::Block(spec), ..] if self.first_role(maker) == ArgumentRole::Names => {
                let words = spec.iter().filter(|item| !matches!(item, Value::String(_))).count();
                Some(words.saturating_sub(usize::from(maker.name() == r"fn\caller")))
            }
            _ => None,
        };
        let is_literal =
            matches!(expression.first(), Some(Value::Integer(_) | Value::Decimal(_) | Value::String(_)))
                && expression.get(1).is_none_or(|next| grammar::Level::of_link(next).is_none());
        if arity.is_none() && !is_literal {
            self.open_ended.insert(word.clone());
        }
        if self.own.get(word).is_some_and(|&known| known != arity) {
            self.ambiguous.insert(word.clone());
        }
        let known = self.own.entry(word.clone()).or_default();
        *known = arity.or(*known);
    }
}
