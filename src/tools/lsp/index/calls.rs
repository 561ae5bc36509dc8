//! What a call does with its arguments: the blocks that it runs, the scopes that it makes and the words that it binds.

use super::walker::{Block, Operand, Walked, Walker, Words};
use super::{Call, KEYS, Meaning, Role, ScopeId, TOP, Target};
use crate::budget;
use crate::eval::ArgumentRole;
use crate::syntax::grammar::{self, Level};
use crate::syntax::tree::Step;
use crate::tools::check::{Callee, imported_path};
use crate::value::{Dict, Form, Series, Span, Value, Word};

/// How often files are followed into. Each may be imported into many scopes, and import others there.
const MOST_IMPORTS: usize = 500;

/// The arguments of a call, in the order of its parameters.
struct Arguments<'a> {
    block: &'a Block,
    operands: Vec<Operand>,
    /// The whole call.
    extent: Span,
}

impl Arguments<'_> {
    fn meaning(&self, number: usize) -> Meaning {
        self.operands.get(number).map(|operand| operand.meaning.clone()).unwrap_or_default()
    }

    fn token(&self, number: usize) -> Option<(&Value, Span)> {
        let at = self.operands.get(number)?.token?;
        Some((&self.block.items[at], self.block.span_of(at)))
    }

    fn braced(&self, number: usize) -> Option<Block> {
        self.block.braced(self.operands.get(number)?.token?)
    }

    /// A name that is given as a string or a lit-word.
    fn key(&self, number: usize) -> Option<(Word, Span)> {
        match self.token(number)? {
            (Value::String(name), span) => Some((Word::new(name), span)),
            (token, span) => Some((token.as_token(Form::Lit)?.clone(), span)),
        }
    }

    fn lit_word(&self, number: usize) -> Option<(&Word, Span)> {
        self.token(number).and_then(|(token, span)| Some((token.as_token(Form::Lit)?, span)))
    }
}

impl Walker<'_> {
    pub(super) fn call(&mut self, block: &Block, step: &Step, callee: Meaning, left: Operand) -> Walked {
        let token = &block.items[step.token];
        let mut operands =
            (step.arguments.iter()).map(|it| self.expression(block, it)).collect::<Walked<Vec<_>>>()?;
        let left_at =
            Level::of_link(token).map(|_| usize::from(grammar::is_starred(token)).min(operands.len()));
        left_at.into_iter().for_each(|at| operands.insert(at, left.clone()));
        self.note_call(block, step, &callee, left_at);

        let end = step.arguments.last().map_or(step.token + 1, |last| last.tokens.end);
        let arguments = Arguments { block, operands, extent: block.extent(step.token, end) };
        match &callee {
            Meaning::Value(builtin) => self.builtin(&Callee::of(builtin), &arguments),
            // What one of the script's functions does with a block is not followed.
            _ => (0..arguments.operands.len())
                .filter_map(|number| arguments.braced(number))
                .try_for_each(|block| self.code_or_data(&block))
                .map(|()| Meaning::Unknown),
        }
    }

    fn note_call(&mut self, block: &Block, step: &Step, callee: &Meaning, left_at: Option<usize>) {
        let name = match &block.items[step.token] {
            Value::Path(path) => path.parts.last(),
            token => token.as_any_word(),
        };
        let Some(name) = name.filter(|_| self.file == 0 && !step.arguments.is_empty()) else { return };
        let numbers = (0..).filter(|&number| Some(number) != left_at);
        let spans = step.arguments.iter().map(|argument| match argument.tokens.clone() {
            tokens if !tokens.is_empty() => block.extent(tokens.start, tokens.end),
            tokens => {
                let last = block.span.end - u32::from(self.is_closed(block));
                let end = if tokens.end < block.items.len() { block.span_of(tokens.end).start } else { last };
                Span { start: block.span_of(tokens.start - 1).end, end }
            }
        });
        let call = Call {
            name: name.clone(),
            token: block.span_of(step.token),
            callee: callee.clone(),
            arguments: numbers.zip(spans).collect(),
            written: step.arguments.iter().filter(|argument| !argument.tokens.is_empty()).count(),
        };
        self.index.calls.push(call);
    }

    fn builtin(&mut self, callee: &Callee, arguments: &Arguments<'_>) -> Walked {
        let name = callee.declaration.map_or("", |declaration| declaration.names[0]);
        let last = || arguments.braced(arguments.operands.len().checked_sub(1)?);
        let scope_of =
            |number| if let Meaning::Context(scope) = arguments.meaning(number) { Some(scope) } else { None };
        match name {
            // These get no context of their own.
            "modder" | r"fn\inside" if let Some(spec) = arguments.braced(0) => {
                let scope = scope_of(1).unwrap_or(self.scope);
                self.pattern(scope, &spec)?;
                self.bodies.extend(last().map(|body| (self.file, scope, body)));
                return Ok(Meaning::Function(spec.items));
            }
            "fn" | "pfn" | "closure" | r"fn\in" | r"fn\caller" => {
                let made = self.function(arguments.braced(0), last(), scope_of(1).unwrap_or(self.scope));
                return Ok(match made {
                    Meaning::Function(spec) if name == r"fn\caller" && !spec.is_empty() => {
                        Meaning::Function(spec.skip(1))
                    }
                    _ => made,
                });
            }
            "fn1" => return Ok(self.function(None, last(), self.scope)),
            "does" => {
                self.function(None, last(), self.scope);
                return Ok(Meaning::Function(Vec::new().into()));
            }
            "context" | "isolate" | "raw-context" | r"context\pure" => {
                return self.context(Meaning::Unknown, last());
            }
            "extends" | r"clone\" => return self.context(arguments.meaning(0), last()),
            "clone" | r"clone\deep" | "ref" => {
                self.by_roles(callee, arguments)?;
                return Ok(arguments.meaning(0));
            }
            "current" => return Ok(Meaning::Context(self.scope)),
            "private" | r"private\" | "use" | r"do\in" | r"do\inx" | r"do\inside" | r"try\in" | "enter" => {
                let scope = match scope_of(0) {
                    Some(scope) if matches!(name, r"do\inside" | r"try\in" | "enter") => scope,
                    _ => self.new_scope(self.scope, arguments.meaning(0), false),
                };
                let result = last().map_or(Ok(Meaning::Unknown), |code| self.code_in(scope, &code));
                if matches!(name, r"do\in" | r"do\inx") {
                    self.hand_up(scope);
                }
                return result;
            }
            "cc" | "mkcc" | "ccp" | "ccb" => return Ok(self.move_to(name, arguments)),
            "dict" if let Some(Block { items, .. }) = arguments.braced(0) => {
                let mut dict = Dict::default();
                for pair in items.chunks_exact(2) {
                    pair[0].as_key().into_iter().for_each(|key| dict.insert(key.clone(), Value::Void));
                }
                return Ok(Meaning::Value(Value::Dict(dict)));
            }
            "var" | "const" if let Some((word, token)) = arguments.lit_word(0) => {
                last().iter().try_for_each(|block| self.code_or_data(block))?;
                self.bind(word, token, arguments.extent, arguments.meaning(1));
                return Ok(Meaning::Unknown);
            }
            "_->" if let (Some((word, token)), Some(scope)) = (arguments.key(1), scope_of(0)) => {
                return Ok(self.look_into(&Meaning::Context(scope), &word, token, Role::Member));
            }
            "ctx-set" | "ctx-get" | "ctx-value" | "ctx-is" | "ctx-unset"
                if let Some((key, token)) = arguments.key(0) =>
            {
                if name == "ctx-set" {
                    self.bind_in(KEYS, &key, token);
                } else {
                    self.look_up(KEYS, &key, token);
                }
                return Ok(Meaning::Unknown);
            }
            _ => {}
        }
        self.by_roles(callee, arguments).map(|()| Meaning::Unknown)
    }

    /// With no spec it takes one value, which is injected.
    pub(super) fn function(&mut self, spec: Option<Block>, body: Option<Block>, parent: ScopeId) -> Meaning {
        let scope = self.new_scope(parent, Meaning::Unknown, false);
        spec.iter().for_each(|spec| self.parameters(spec, scope));
        self.bodies.extend(body.map(|body| (self.file, scope, body)));
        Meaning::Function(spec.map_or_else(|| Series::from(vec![Value::Void]), |spec| spec.items))
    }

    fn parameters(&mut self, spec: &Block, scope: ScopeId) {
        for (at, item) in spec.items.iter().enumerate() {
            if let Some(word) = item.as_any_word() {
                let symbol = self.bind_in(scope, word, spec.span_of(at));
                self.index.symbols[symbol].is_parameter = true;
            }
        }
    }

    fn context(&mut self, base: Meaning, code: Option<Block>) -> Walked {
        let Some(code) = code else { return Ok(Meaning::Unknown) };
        let scope = match base {
            Meaning::Context(base) => self.new_scope(base, Meaning::Unknown, true),
            _ => self.new_scope(self.scope, base.clone(), true),
        };
        self.code_in(scope, &code)?;
        if let Meaning::Context(base) = base {
            for (word, symbol) in self.index.scopes[scope].words.clone() {
                if let Some(Target::Symbol(overridden)) = self.index.find(base, &word)
                    && self.index.symbols[overridden].scope != TOP
                {
                    self.index.symbols[symbol].family = self.index.symbols[overridden].family;
                }
            }
        }
        Ok(Meaning::Context(scope))
    }

    /// Under `do\in` a block sees another context, but binds in this one.
    fn hand_up(&mut self, scope: ScopeId) {
        for (word, symbol) in self.index.scopes[scope].words.clone() {
            let own = *self.index.scopes[self.scope].words.entry(word).or_insert(symbol);
            self.index.symbols[symbol].family = self.index.symbols[own].family;
        }
    }

    fn move_to(&mut self, name: &str, arguments: &Arguments<'_>) -> Meaning {
        let scope = match (name, arguments.meaning(0)) {
            ("ccb", _) => self.left.pop().unwrap_or(self.scope),
            ("ccp", _) => self.index.scopes[self.scope].parent.unwrap_or(self.scope),
            (_, Meaning::Context(scope)) => scope,
            (_, other) => self.new_scope(self.scope, other, true),
        };
        if let Some((word, token)) = arguments.lit_word(0).filter(|_| name == "mkcc") {
            self.bind(word, token, arguments.extent, Meaning::Context(scope));
        }
        let left = self.enter(scope, arguments.extent.end, arguments.block);
        self.left.extend((name != "ccb").then_some(left));
        Meaning::Context(scope)
    }

    /// What the declaration of a built-in tells, as the checker reads it.
    fn by_roles(&mut self, callee: &Callee, arguments: &Arguments<'_>) -> Walked<()> {
        let (name, parameters) =
            callee.declaration.map_or(("", &[][..]), |word| (word.names[0], word.parameters));
        let runs_code = (0..arguments.operands.len()).any(|number| callee.role(number) == ArgumentRole::Code);
        let mut scope = self.scope;
        for number in 0..arguments.operands.len() {
            let (role, parameter) =
                (callee.role(number), parameters.get(number).copied().unwrap_or_default());
            if let Some((word, token)) = arguments.lit_word(number) {
                if parameter.ends_with("word") && runs_code && name != "on-change" {
                    self.bind_in(scope, word, token);
                } else if parameter.ends_with("word") || parameter == "target" || role == ArgumentRole::Bound
                {
                    self.look_up(scope, word, token);
                }
            } else if let Some((Value::Uri(uri), token)) = arguments.token(number) {
                if uri.is_file() && matches!(role, ArgumentRole::Imported | ArgumentRole::Loaded) {
                    self.import(&uri.body, role == ArgumentRole::Imported, token)?;
                }
            } else if let Some(block) = arguments.braced(number) {
                match role {
                    ArgumentRole::Code if scope == self.scope => drop(self.code(&block)?),
                    ArgumentRole::Code => drop(self.code_in(scope, &block)?),
                    // These are columns, which the code beside them sees as words.
                    ArgumentRole::Names if runs_code => {
                        scope = self.new_scope(scope, Meaning::Unknown, false);
                        self.parameters(&block, scope);
                    }
                    ArgumentRole::Names => self.pattern(scope, &block)?,
                    ArgumentRole::Blocks | ArgumentRole::Branches | ArgumentRole::Clauses => {
                        self.branches(&block, role, words_under(name, role))?
                    }
                    _ => self.data(&block, words_under(name, role))?,
                }
            }
        }
        Ok(())
    }

    fn branches(&mut self, block: &Block, role: ArgumentRole, keys: Words) -> Walked<()> {
        for at in 0..block.items.len() {
            match block.braced(at) {
                Some(code) if role == ArgumentRole::Blocks || at % 2 == 1 => drop(self.code(&code)?),
                Some(pattern) if role == ArgumentRole::Clauses => self.pattern(self.scope, &pattern)?,
                None if keys == Words::LookedUp => drop(self.token(block, at)?),
                None if let (ArgumentRole::Clauses, Value::Word(word)) = (role, &block.items[at]) => {
                    self.bind_in(self.scope, word, block.span_of(at));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn pattern(&mut self, scope: ScopeId, block: &Block) -> Walked<()> {
        for (at, item) in block.items.iter().enumerate() {
            match item {
                Value::Word(word) => _ = self.bind_in(scope, word, block.span_of(at)),
                _ if let Some(inner) = block.braced(at) => budget::descend(|| self.pattern(scope, &inner))?,
                _ if item.as_token(Form::Get).is_some() => drop(self.token(block, at)?),
                _ => {}
            }
        }
        Ok(())
    }

    fn import(&mut self, name: &str, is_import: bool, token: Span) -> Walked<()> {
        let path = imported_path(&self.index.files[self.file].path, name, is_import);
        let Ok(file) = self.workspace.file(&path) else { return Ok(()) };
        let files = &mut self.index.files;
        let number = files.iter().position(|known| known.path == file.path).unwrap_or_else(|| {
            files.push(file);
            files.len() - 1
        });
        if self.file == 0 {
            self.index.imports.push((token, number));
        }
        let is_new = number != 0 && number != self.file && !self.imported.contains(&(number, self.scope));
        if is_new && self.imported.len() < MOST_IMPORTS {
            self.whole_file(number)?;
        }
        Ok(())
    }
}

fn words_under(builtin: &str, role: ArgumentRole) -> Words {
    match builtin.split('\\').next() {
        Some("mth" | "calc" | "eyr" | "select") => Words::LookedUp,
        Some("table" | "list" | "print" | "probe") => Words::Literal,
        _ if role == ArgumentRole::Parameters => Words::Literal,
        _ => Words::Doubtful,
    }
}
