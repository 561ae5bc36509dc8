//! Follows the code in the order in which it would run. The body of a function waits until all around it is known.

use std::collections::VecDeque;

use super::{Index, KEYS, Meaning, Mention, Place, Role, Scope, ScopeId, Symbol, SymbolId, TOP, Target};
use crate::budget::{self, Refusal};
use crate::syntax::grammar::{self, Level};
use crate::syntax::tree::{self, Expression, Signature};
use crate::tools::lsp::workspace::Workspace;
use crate::tools::test::{TESTING, is_test_file};
use crate::value::spelling::is_name;
use crate::value::{Bracket, Form, Path, PathMode, Series, Span, Value, Word};

pub(super) type Walked<T = Meaning> = Result<T, Refusal>;

/// A block with its place in the text, brackets included.
#[derive(Clone)]
pub(super) struct Block {
    pub items: Series,
    pub span: Span,
}

impl Block {
    pub fn span_of(&self, index: usize) -> Span {
        self.items.position(index).map(|position| position.span).unwrap_or_default()
    }

    pub fn extent(&self, start: usize, end: usize) -> Span {
        Span { start: self.span_of(start).start, end: self.span_of(end - 1).end }
    }

    /// The item, if it is a block in braces.
    pub fn braced(&self, index: usize) -> Option<Self> {
        match &self.items[index] {
            Value::Block(items) if items.bracket() == Bracket::Curly => {
                Some(Self { items: items.clone(), span: self.span_of(index) })
            }
            _ => None,
        }
    }
}

/// An expression that has been walked. One that is a single token is left to the call that takes it, since only that
/// knows whether a block is code and whether a lit-word names a binding.
#[derive(Clone, Default)]
pub(super) struct Operand {
    pub meaning: Meaning,
    pub token: Option<usize>,
}

/// What the plain words are in a block that is not Rye code.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Words {
    Literal,
    Doubtful,
    LookedUp,
}

pub(super) struct Walker<'a> {
    pub index: &'a mut Index,
    pub workspace: &'a mut Workspace,
    pub file: usize,
    pub scope: ScopeId,
    /// Where `ccb` leads.
    pub left: Vec<ScopeId>,
    /// Each file with the scope that it has been imported into.
    pub imported: Vec<(usize, ScopeId)>,
    pub bodies: VecDeque<(usize, ScopeId, Block)>,
    /// The strings that may name keys as `#key#`.
    templates: Vec<Place>,
}

pub(super) fn walk(index: &mut Index, workspace: &mut Workspace) {
    if is_test_file(&index.file().path) {
        index.scopes[TOP].through = index.meaning(&index.lookup(TOP, &Word::new(TESTING)));
    }
    let (left, imported, bodies, templates) = Default::default();
    let mut walker = Walker { index, workspace, file: 0, scope: TOP, left, imported, bodies, templates };
    // What is nested too deeply to follow stays unexplained.
    let _ = walker.whole_file(0);
    while let Some((file, scope, body)) = walker.bodies.pop_front() {
        walker.file = file;
        let _ = walker.code_in(scope, &body);
    }
    walker.keys_in_strings();
    walker.explain_the_rest();
}

impl Walker<'_> {
    pub fn whole_file(&mut self, file: usize) -> Walked {
        self.imported.push((file, self.scope));
        let source = &self.index.files[file];
        // As if it had brackets, so that its very end is inside.
        let span = Span { start: 0, end: source.source.len() as u32 + 1 };
        let block = Block { items: source.code.clone(), span };
        let importer = std::mem::replace(&mut self.file, file);
        let result = self.code(&block);
        self.file = importer;
        result
    }

    pub fn new_scope(&mut self, parent: ScopeId, through: Meaning, is_context: bool) -> ScopeId {
        self.index.scopes.push(Scope { parent: Some(parent), through, is_context, ..Scope::default() });
        self.index.scopes.len() - 1
    }

    /// Moves to a scope for the text from `start` to the end of a block.
    pub fn enter(&mut self, scope: ScopeId, start: u32, block: &Block) -> ScopeId {
        if self.file == 0 {
            let end = block.span.end - u32::from(self.is_closed(block));
            self.index.regions.push((Span { start, end }, scope));
        }
        std::mem::replace(&mut self.scope, scope)
    }

    /// False where the closer has yet to be typed.
    pub fn is_closed(&self, block: &Block) -> bool {
        self.index.files[self.file].text.at(block.span).ends_with(['}', ']', ')'])
    }

    pub fn code_in(&mut self, scope: ScopeId, block: &Block) -> Walked {
        let outer = self.enter(scope, block.span.start + 1, block);
        let result = self.code(block);
        self.scope = outer;
        result
    }

    pub fn code(&mut self, block: &Block) -> Walked {
        let (mut next, mut last) = (0, Meaning::Unknown);
        // One at a time, since a statement may bind words that change how the next one groups.
        while let Some(statement) = tree::statement(&block.items, next, &|token| self.signature(token))? {
            let operand = self.expression(block, &statement)?;
            (next, last) = (statement.tokens.end, self.stored(block, operand)?);
        }
        if next > 0 {
            self.group(block.extent(0, block.items.len()));
        }
        Ok(last)
    }

    fn group(&mut self, span: Span) {
        if self.file == 0 {
            self.index.groups.push(span);
        }
    }

    pub fn expression(&mut self, block: &Block, expression: &Expression) -> Walked<Operand> {
        budget::descend(|| {
            let mut operand = Operand::default();
            for step in &expression.steps {
                let (token, span) = (&block.items[step.token], block.span_of(step.token));
                let end = step.arguments.last().map_or(step.token + 1, |last| last.tokens.end);
                let extent = block.extent(expression.tokens.start, end);
                self.group(span);
                if extent != span {
                    self.group(extent);
                }
                let is_plain = step.arguments.is_empty() && Level::of_link(token).is_none();
                let meaning = match token {
                    Value::Token(marked) if matches!(marked.form, Form::Set | Form::Mod | Form::Store) => {
                        let earlier = self.index.mentions.len();
                        let value =
                            step.arguments.first().map(|it| self.expression(block, it)).transpose()?;
                        let meaning = self.stored(block, value.unwrap_or_default())?;
                        self.bind(&marked.word, span, extent, meaning.clone());
                        if marked.form == Form::Mod {
                            self.join_with_read(&marked.word, earlier);
                        }
                        meaning
                    }
                    Value::Token(marked) if grammar::binds_left(token) => {
                        let meaning = self.stored(block, operand)?;
                        self.bind(&marked.word, span, extent, meaning.clone());
                        meaning
                    }
                    Value::Word(key) if grammar::begins_store(&block.items[step.token..]) => {
                        self.bind_in(KEYS, key, span);
                        Meaning::Unknown
                    }
                    _ => match self.token(block, step.token)? {
                        callee if is_call(token) && (!is_plain || callee.signature().is_some()) => {
                            self.call(block, step, callee, operand)?
                        }
                        meaning => meaning,
                    },
                };
                operand = Operand { meaning, token: is_plain.then_some(step.token) };
            }
            Ok(operand)
        })
    }

    /// Notes the names in a token, and gives what it holds.
    pub fn token(&mut self, block: &Block, at: usize) -> Walked {
        let span = block.span_of(at);
        Ok(match &block.items[at] {
            Value::Word(word) => self.look_up(self.scope, word, span),
            Value::Token(marked) => match marked.form {
                Form::Get | Form::Op | Form::Dot | Form::Pipe => self.look_up(self.scope, &marked.word, span),
                Form::Key => self.look_up(KEYS, &marked.word, span),
                _ => Meaning::Unknown,
            },
            Value::Path(path) => self.path(path, span),
            Value::Block(items) if items.bracket() != Bracket::Curly => {
                let inner = Block { items: items.clone(), span };
                match items.bracket() {
                    Bracket::Round | Bracket::DotRound => self.code(&inner)?,
                    Bracket::DotCurly => self.function(None, Some(inner), self.scope),
                    _ => self.code(&inner).map(|_| Meaning::Unknown)?,
                }
            }
            Value::String(text) if text.contains('#') => {
                self.templates.push(Place { file: self.file, span });
                Meaning::Unknown
            }
            dict @ Value::Dict(_) => Meaning::Value(dict.clone()),
            _ => Meaning::Unknown,
        })
    }

    /// An operand that no call takes. If it is a block, it may be run later.
    fn stored(&mut self, block: &Block, operand: Operand) -> Walked {
        if let Some(inner) = operand.token.and_then(|at| block.braced(at)) {
            self.code_or_data(&inner)?;
        }
        Ok(operand.meaning)
    }

    /// A block is taken for code if it calls or binds something.
    pub fn code_or_data(&mut self, block: &Block) -> Walked<()> {
        let acts = |token: &Value| match token {
            Value::Word(word) => {
                self.index.meaning(&self.index.lookup(self.scope, word)).signature().is_some()
            }
            Value::Token(marked) => {
                matches!(marked.form, Form::Set | Form::Mod) || Level::of_link(token).is_some()
            }
            _ => matches!(token, Value::Path(_)),
        };
        if !block.items.iter().any(acts) {
            return self.data(block, Words::Doubtful);
        }
        // A set-word there may as well be a key of a spec, so it binds nothing for the code around it.
        let is_record = block.items.iter().any(|token| token.as_token(Form::Set).is_some());
        let scope = if is_record { self.new_scope(self.scope, Meaning::Unknown, false) } else { self.scope };
        self.code_in(scope, block).map(drop)
    }

    /// A block that does not group as Rye does. Paths and marked words are looked up wherever they stand.
    pub fn data(&mut self, block: &Block, words: Words) -> Walked<()> {
        budget::descend(|| {
            for (at, token) in block.items.iter().enumerate() {
                self.group(block.span_of(at));
                match (token, block.braced(at)) {
                    (_, Some(inner)) if words == Words::Doubtful => self.code_or_data(&inner)?,
                    (_, Some(inner)) => self.data(&inner, words)?,
                    (Value::Word(_), _) if words == Words::Literal => {}
                    (Value::Word(word), _) if words == Words::Doubtful => {
                        self.look_up(self.scope, word, block.span_of(at));
                        self.index.doubts.extend(self.index.mentions.pop());
                    }
                    _ => drop(self.token(block, at)?),
                }
            }
            Ok(())
        })
    }

    fn signature(&self, token: &Value) -> Signature {
        let meaning = match token {
            Value::Path(path) => {
                path.parts.iter().enumerate().fold(Meaning::Context(self.scope), |holder, (at, part)| {
                    match part.name() {
                        "_@" => self.index.parent(&holder),
                        _ => self.likely(&self.index.member(&holder, part), part, role_of_part(at)),
                    }
                })
            }
            _ if let Some(word) = token.as_any_word() => {
                self.likely(&self.index.lookup(self.scope, word), word, Role::Lookup)
            }
            _ => Meaning::Unknown,
        };
        meaning.signature().unwrap_or_default()
    }

    /// Methods of one name mostly take the same arguments, so any candidate will do for grouping.
    fn likely(&self, target: &Target, word: &Word, role: Role) -> Meaning {
        match target {
            Target::Unknown if let Some(symbol) = self.index.candidates(word, role).next() => {
                self.index.symbols[symbol].meaning.clone()
            }
            _ => self.index.meaning(target),
        }
    }

    fn path(&mut self, path: &Path, span: Span) -> Meaning {
        let written = |part: &Word| if part.name() == "_@" { 1 } else { part.name().len() as u32 };
        let mut start = span.end + 1 - path.parts.iter().map(|part| written(part) + 1).sum::<u32>();
        path.parts.iter().enumerate().fold(Meaning::Context(self.scope), |holder, (at, part)| {
            let span = Span { start, end: start + written(part) };
            start = span.end + 1;
            match part.name() {
                "_@" => self.index.parent(&holder),
                _ => self.look_into(&holder, part, span, role_of_part(at)),
            }
        })
    }

    pub fn look_up(&mut self, scope: ScopeId, word: &Word, token: Span) -> Meaning {
        self.look_into(&Meaning::Context(scope), word, token, Role::Lookup)
    }

    pub fn look_into(&mut self, holder: &Meaning, word: &Word, token: Span, role: Role) -> Meaning {
        let target = self.index.member(holder, word);
        let meaning = self.likely(&target, word, role);
        let scope = if let &Meaning::Context(scope) = holder { Some(scope) } else { None };
        self.index.mentions.push(Mention {
            name: word.clone(),
            place: self.name_in(token, word),
            role,
            scope,
            target,
        });
        meaning
    }

    /// The part of a token that spells a word.
    fn name_in(&self, token: Span, word: &Word) -> Place {
        let text = self.index.files[self.file].text.at(token);
        let found = [word.name(), word.spelling()].into_iter().find_map(|name| {
            let start = token.start + text.find(name)? as u32;
            Some(Span { start, end: start + name.len() as u32 })
        });
        Place { file: self.file, span: found.unwrap_or(token) }
    }

    pub fn bind(&mut self, word: &Word, token: Span, extent: Span, meaning: Meaning) {
        if word.name().is_empty() {
            return;
        }
        let symbol = self.bind_in(self.scope, word, token);
        let symbol = &mut self.index.symbols[symbol];
        if matches!(symbol.meaning, Meaning::Unknown) {
            symbol.meaning = meaning;
        }
        if symbol.place.file == self.file && symbol.extent == token {
            symbol.extent = extent;
        }
    }

    /// In a loop, `n:: n + 1` reads an outer `n` first and its own afterwards, so the two must keep one name.
    fn join_with_read(&mut self, word: &Word, since: usize) {
        let index = &mut *self.index;
        let read = index.mentions[since..].iter().find(|it| it.name == *word && it.role == Role::Lookup);
        if let Some(&Mention { target: Target::Symbol(outer), .. }) = read
            && let Some(&own) = index.scopes[self.scope].words.get(word)
            && index.symbols[own].family == own
            && outer < own
        {
            index.symbols[own].family = index.symbols[outer].family;
        }
    }

    pub fn bind_in(&mut self, scope: ScopeId, word: &Word, token: Span) -> SymbolId {
        let (place, new) = (self.name_in(token, word), self.index.symbols.len());
        let index = &mut *self.index;
        let symbol = *index.scopes[scope].words.entry(word.clone()).or_insert(new);
        if symbol == new {
            let (name, meaning) = (word.clone(), Meaning::Unknown);
            index.symbols.push(Symbol {
                name,
                scope,
                place,
                extent: token,
                meaning,
                is_parameter: false,
                family: new,
            });
            if scope != KEYS {
                index.named.entry(word.clone()).or_default().push(new);
            }
        }
        let target = Target::Symbol(symbol);
        index.mentions.push(Mention {
            name: word.clone(),
            place,
            role: Role::Binding,
            scope: Some(scope),
            target,
        });
        symbol
    }

    fn keys_in_strings(&mut self) {
        for Place { file, span } in std::mem::take(&mut self.templates) {
            let source = self.index.files[file].clone();
            let (mut start, mut is_open) = (span.start, false);
            self.file = file;
            for piece in source.text.at(span).split('#') {
                let end = start + piece.len() as u32;
                let key = (is_open && is_name(piece)).then(|| Word::new(piece));
                let key = key.filter(|key| self.index.find(KEYS, key).is_some());
                key.iter().for_each(|key| drop(self.look_up(KEYS, key, Span { start, end })));
                // The `#` that closes a key opens no other.
                (start, is_open) = (end + 1, key.is_none());
            }
        }
    }

    /// A word may be bound further down, as in a loop, or by the caller of the function that uses it.
    fn explain_the_rest(&mut self) {
        let mut mentions = std::mem::take(&mut self.index.mentions);
        for mention in mentions.iter_mut().filter(|mention| matches!(mention.target, Target::Unknown)) {
            let later = mention.scope.and_then(|scope| self.index.find(scope, &mention.name));
            let guess =
                || self.index.guess(&mention.name, mention.role).filter(|_| mention.scope != Some(KEYS));
            mention.target = later.or_else(|| guess().map(Target::Symbol)).unwrap_or(Target::Unknown);
        }
        mentions.sort_by_key(|mention| (mention.place.file, mention.place.span.start));
        self.index.mentions = mentions;
    }
}

fn is_call(token: &Value) -> bool {
    match token {
        Value::Path(path) => path.mode != PathMode::Get,
        _ => matches!(token, Value::Word(_)) || Level::of_link(token).is_some(),
    }
}

fn role_of_part(number: usize) -> Role {
    if number == 0 { Role::Lookup } else { Role::Member }
}
