//! Code that runs, but cannot do what it seems to say.
//!
//! A word that the script binds may hold a function of any arity, and take what looks like the next statement as its
//! argument. So each rule asks for a sign that the grouping is the real one.

use super::bindings::{Bindings, Callee};
use crate::eval::{Outcome, Signal};
use crate::syntax::grammar::Level;
use crate::syntax::tree::{self, Expression, Step};
use crate::value::{Bracket, Form, Position, Series, Value};
use crate::words::text::formatting::miscount;

/// The words, without their variants, that run a block in place: a return passes through them.
const IN_PLACE: &[&str] = &["if", "either", "when", "switch", "do", "for", "loop", "while", "until", "fix"];
/// Further words that keep only the last value of a block.
const SEQUENTIAL: &[&str] = &[
    "fn", "fn1", "pfn", "closure", "does", "forever", "context", "private", "try", "with", "map", "^if",
    "^fix",
];
const RETURNING: &[&str] = &["return", "^if", "^when", "^fix"];

pub struct Lint {
    pub problem: Signal,
    pub position: Option<Position>,
}

/// What is known of the way in which a block is run.
#[derive(Clone, Copy)]
pub struct Setting {
    is_outside_functions: bool,
    drops_values: bool,
}

fn is_among(callee: &Callee, names: &[&str]) -> bool {
    callee
        .declaration
        .is_some_and(|word| word.names[0].split('\\').next().is_some_and(|stem| names.contains(&stem)))
}

impl Setting {
    pub const SCRIPT: Self = Self { is_outside_functions: true, drops_values: true };
    pub const UNKNOWN: Self = Self { is_outside_functions: false, drops_values: false };

    pub fn under(self, callee: &Callee) -> Self {
        let is_in_place = is_among(callee, IN_PLACE);
        Self {
            is_outside_functions: self.is_outside_functions && is_in_place,
            drops_values: is_in_place || is_among(callee, SEQUENTIAL),
        }
    }

    pub fn in_brackets(self, bracket: Bracket) -> Self {
        Self {
            is_outside_functions: self.is_outside_functions && bracket != Bracket::DotCurly,
            drops_values: false,
        }
    }
}

pub struct Lints<'a> {
    pub block: &'a Series,
    pub bindings: &'a Bindings,
    pub found: &'a mut Vec<Lint>,
}

impl Lints<'_> {
    fn warn(&mut self, token: usize, problem: impl Into<String>, help: impl Into<String>) {
        let problem = Signal::failure(problem.into()).with_help(help);
        self.found.push(Lint { problem, position: self.block.position(token) });
    }

    fn callee(&self, step: &Step) -> Callee {
        self.bindings.callee_of(&self.block[step.token])
    }

    fn name(&self, step: &Step) -> String {
        self.block[step.token].as_any_word().map(|word| word.spelling().to_string()).unwrap_or_default()
    }

    fn is_braced(&self, expression: &Expression) -> bool {
        matches!(&self.block[expression.tokens.clone()], [Value::Block(inner)] if inner.bracket() == Bracket::Curly)
    }

    /// `written` has each argument that is a single token.
    pub fn call(
        &mut self,
        step: &Step,
        callee: &Callee,
        written: &[Option<&Value>],
        setting: Setting,
    ) -> Outcome<()> {
        // Before a link, a return leaves the block even where there is no function.
        let end = step.arguments.last().map_or(step.token + 1, |last| last.tokens.end);
        let precedes_link = self.block.get(end).and_then(Level::of_link).is_some();
        let token = &self.block[step.token];
        if let Some(given) = self.arguments_if_too_few(step) {
            let (name, arity) = (token.molded()?, callee.signature.arity);
            let plural = if arity == 1 { "" } else { "s" };
            self.warn(
                step.token,
                format!("`{name}` is missing an argument: it takes {arity} argument{plural} and has {given}"),
                "a call takes its arguments from the same block, before any comma",
            );
        } else if let Some(capability) = self.bindings.denied_to(token, written.first().copied().flatten()) {
            self.warn(
                step.token,
                format!(
                    "`{}` is not allowed: this code runs without the `{}` capability",
                    token.molded()?,
                    capability.name()
                ),
                "a sandbox has no capabilities, and an engine only those that its host grants",
            );
        } else if setting.is_outside_functions && is_among(callee, RETURNING) && !precedes_link {
            self.warn(
                step.token,
                format!("`{}` has nothing to leave here, so the script goes on", self.name(step)),
                "it leaves a function or a `forever` loop; `exit` ends the script",
            );
        } else if is_among(callee, &["format"])
            && let [Some(Value::String(template)), Some(Value::Block(values))] = written
            && let Some((count, is_exact)) = self.count_values(values)?
            && (is_exact || count < template.matches("{}").count())
            && let Some((problem, help)) = miscount(template, count)
        {
            self.warn(step.token, problem, help);
        }
        Ok(())
    }

    /// How many arguments a call has, if its block or statement ends before it has them all.
    fn arguments_if_too_few(&self, step: &Step) -> Option<usize> {
        let given = step.arguments.iter().position(|argument| argument.steps.is_empty())?;
        // A word in between that is taken for a function may be none, and then leaves more for this call.
        let is_sure = |token: &Value| {
            self.bindings.callee_of(token).signature.arity == 0 || self.bindings.is_sure_of_arity(token)
        };
        let is_call = self.callee(step).signature.arity > 0;
        let tokens = &self.block[step.token..step.arguments[given].tokens.start];
        let is_last = step.arguments[..given].last().is_none_or(Self::is_complete);
        (is_call && is_last && tokens.iter().all(is_sure))
            .then(|| given + usize::from(Level::of_link(&tokens[0]).is_some()))
    }

    /// Whether the last call in an expression has its arguments. If not, that is the one to report.
    fn is_complete(mut expression: &Expression) -> bool {
        while let Some(last) = expression.steps.last().and_then(|step| step.arguments.last()) {
            expression = last;
        }
        !expression.steps.is_empty()
    }

    /// The most values that a block gives, and whether it cannot be fewer.
    fn count_values(&self, block: &Series) -> Outcome<Option<(usize, bool)>> {
        match block.bracket() {
            Bracket::Curly => return Ok(Some((block.len(), true))),
            Bracket::Square => {}
            _ => return Ok(None),
        }
        let (mut count, mut next) = (0, 0);
        while let Some(item) =
            tree::statement(block, next, &|token| self.bindings.callee_of(token).signature)?
        {
            (count, next) = (count + 1, item.tokens.end);
        }
        let is_known = |token| self.bindings.has_known_arity(token);
        Ok(Some((count, block.split_last().is_none_or(|(_, before)| before.iter().all(is_known)))))
    }

    pub fn statements(&mut self, statements: &[Expression], setting: Setting) {
        for (index, statement) in statements.iter().enumerate() {
            let next = statements.get(index + 1);
            if let Some(next) = next.filter(|next| setting.drops_values && self.is_braced(next))
                && let Some(test) = self.ending_if(statement)
            {
                self.warn(
                    next.tokens.start,
                    format!("this block never runs: `{}` takes only one", self.name(test)),
                    "for two branches, write `either test { } { }`",
                );
            }
            let is_dropped = setting.drops_values
                && next.is_some_and(|next| !self.takes_previous(next))
                && self.stands_alone(statements, index);
            self.value_of(statement, is_dropped);
        }
    }

    /// The call of `if` with which an expression ends, if that has its block.
    fn ending_if<'e>(&self, mut expression: &'e Expression) -> Option<&'e Step> {
        loop {
            let step = expression.steps.last()?;
            expression = step.arguments.last()?;
            if is_among(&self.callee(step), &["if", "^if"]) && self.is_braced(expression) {
                return Some(step);
            }
        }
    }

    fn takes_previous(&self, statement: &Expression) -> bool {
        self.block[statement.tokens.clone()].iter().any(|token| {
            matches!(token, Value::Block(inner) if matches!(inner.bracket(), Bracket::DotRound | Bracket::DotSquare))
        })
    }

    /// Whether a statement is laid out as one, and not as an argument of the one before it.
    fn stands_alone(&self, statements: &[Expression], index: usize) -> bool {
        let margin = |statement: &Expression| {
            let position = self.block.position(statement.tokens.start)?;
            let before = position.source.text.get(..position.span.start as usize)?;
            let code = before.trim_end_matches([' ', '\t']);
            (code.is_empty() || code.ends_with('\n')).then_some(before.len() - code.len())
        };
        let own = margin(&statements[index]);
        index == 0
            || matches!(self.block[statements[index].tokens.start - 1], Value::Comma)
            || own.is_some() && own == margin(&statements[0])
    }

    fn value_of(&mut self, statement: &Expression, is_dropped: bool) {
        let [.., last] = &*statement.steps else { return };
        let Some(word) = self.callee(last).declaration else { return };
        let name = self.name(last);
        let is_operator = self.block[last.token].as_token(Form::Op).is_some();
        let writer = statement.steps.iter().rev().nth(1).filter(|step| {
            self.block[step.token].as_token(Form::Dot).is_some() && self.name(step).starts_with("Write")
        });
        // A word that does not take the machine can have no effect but a failure.
        let is_check = word.traits.handles_failure
            || name.starts_with(['^'])
            || name.contains("fail")
            || name.starts_with("assert");
        let only_computes =
            word.traits.pure && !word.takes_machine && !is_check && name != "return" && !name.ends_with('!');
        let (problem, gives) =
            (format!("the result of `{name}` is thrown away"), "it changes nothing, and gives a new value");
        if let Some(writer) = writer.filter(|_| name == "++") {
            let writer = self.name(writer);
            let help = format!("`.{writer}` takes only the value next to it; write `.{writer} ( a ++ b )`");
            self.warn(last.token, problem, help);
        } else if is_dropped && is_operator && name == "=" {
            self.warn(
                last.token,
                problem,
                "`=` compares; `name: value` binds a word, and `name:: value` changes it",
            );
        } else if is_dropped
            && (only_computes || is_operator && name == "++" || is_among(&self.callee(last), &["format"]))
        {
            self.warn(last.token, problem, format!("{gives}; keep that with a set-word or a mod-word"));
        }
    }
}
