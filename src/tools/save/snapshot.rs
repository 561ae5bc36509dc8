//! Writes a context as source that makes it again, one statement for each word.

use crate::budget::{Charge, Refusal};
use crate::eval::{Machine, Outcome};
use crate::value::spelling::{is_identifier, is_name};
use crate::value::{BindingFlags, Context, Kind, Map, Role, TextBuf, Value, Word};
use crate::words::contexts::explaining::clip;

/// The first line of every saved file. Later releases must run all that this one writes.
const HEADER: &str = "; Secale saved context, format 1";

/// Why a value was not written.
pub(super) enum Obstacle {
    Unsavable(String),
    Refused(Refusal),
}

impl From<Refusal> for Obstacle {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::TooDeep | Refusal::TextTooLong => Self::Unsavable("it is too large".into()),
            _ => Self::Refused(refusal),
        }
    }
}

pub(super) type Written = Result<(), Obstacle>;

pub(super) fn unsavable(reason: &str) -> Written {
    Err(Obstacle::Unsavable(reason.into()))
}

pub(super) struct Writer<'m> {
    pub m: &'m Machine<'m>,
    pub out: TextBuf,
    /// The contexts whose blocks are being written, outermost first, and the words that lead to the innermost.
    pub open: Vec<Context>,
    pub path: Vec<Word>,
    /// Each context and ref that has been written, with its path and whether that word is temporary.
    pub written: Vec<(usize, Vec<Word>, bool)>,
    /// Indexes into `written` by address. A ref has none while its contents are being written.
    pub places: Map<usize, Option<usize>>,
    skipped: Vec<String>,
    pub charge: Charge,
}

/// The source of the current context, the methods written in Rye and the string context; and what it lacks.
pub fn take(m: &Machine) -> Outcome<(TextBuf, Vec<String>)> {
    let (out, path, written, places, skipped) = Default::default();
    let mut writer = Writer {
        m,
        out,
        open: vec![m.context().clone()],
        path,
        written,
        places,
        skipped,
        charge: Charge::new(0),
    };
    match writer.whole_file() {
        Ok(()) => Ok((writer.out, writer.skipped)),
        Err(Obstacle::Refused(refusal)) => Err(refusal.into()),
        Err(Obstacle::Unsavable(_)) => Err(Refusal::TextTooLong.into()),
    }
}

impl Writer<'_> {
    fn whole_file(&mut self) -> Written {
        self.text(HEADER)?;
        self.words_of(self.m.context())?;
        for (kind, name, method) in self.m.methods() {
            if !matches!(method, Value::Builtin(_)) {
                self.statement(&format!("the method {name} of {kind}"), |this| {
                    this.call("method", [kind.into(), name.into(), method])
                })?;
            }
        }
        for key in self.m.keys() {
            let text = self.m.key(&key).unwrap_or_default();
            self.statement(&format!("#{key}"), |this| this.call("ctx-set", [key.into(), text.into()]))?;
        }
        let above = self.m.context().chain().skip(1).take_while(|context| context.role.get() != Role::Root);
        let words: Vec<_> =
            above.flat_map(|context| context.entries()).map(|(word, _)| word.to_string()).collect();
        if !words.is_empty() {
            self.skip(&format!("the words above this context, which `ccp` leads to: {}", words.join(" ")));
        }
        self.remove_temporaries()?;
        self.skipped.iter().try_for_each(|what| write!(self.out, "\n; Skipped {what}"))?;
        self.text("\n")
    }

    pub(super) fn text(&mut self, text: &str) -> Written {
        Ok(self.out.push_str(text)?)
    }

    pub(super) fn new_line(&mut self) -> Written {
        Ok(write!(self.out, "\n{}", "\t".repeat(self.path.len()))?)
    }

    /// Writes one line, or else takes all of it back and notes that `what` is skipped.
    fn statement(&mut self, what: &str, write: impl FnOnce(&mut Self) -> Written) -> Written {
        let (len, written, depth, skipped) =
            (self.out.len(), self.written.len(), self.path.len(), self.skipped.len());
        match self.new_line().and_then(|()| write(self)) {
            Err(Obstacle::Unsavable(reason)) => {
                self.out.truncate(len);
                self.written.drain(written..).for_each(|(address, ..)| _ = self.places.remove(&address));
                self.path.truncate(depth);
                self.open.truncate(depth + 1);
                self.skipped.truncate(skipped);
                self.skip(&format!("{what}: {reason}"));
                Ok(())
            }
            other => other,
        }
    }

    fn skip(&mut self, what: &str) {
        let what = clip(what, 200);
        self.charge.add(size_of::<String>() + what.len());
        self.skipped.push(what);
    }

    pub(super) fn words_of(&mut self, context: &Context) -> Written {
        if let Some(doc) = context.doc().filter(|doc| !doc.is_empty()) {
            self.statement("a docstring", |this| this.call("doc!", [doc.into()]))?;
        }
        let above: String = self.path.iter().map(|step| format!("{step}/")).collect();
        if let Some(kind) = context.kind().filter(|kind| kind.name.name() != Kind::ISOLATE) {
            self.skip(&format!("the kind {} of ./{above}", kind.name));
        }
        for (word, slot) in context.bindings() {
            self.statement(&format!("{above}{word}"), |this| {
                if let plain @ (Value::Block(_) | Value::List(_) | Value::Dict(_)) = slot.get().into_plain()
                    && let Err(Refusal::TooDeep | Refusal::TooManyItems) = plain.weight()
                {
                    return unsavable("it is too deep or too large to write");
                }
                let is_constant = slot.state.get().is_permanent();
                if is_constant || !is_name(word.name()) || word.name() == "_" {
                    this.call(if is_constant { "const" } else { "var" }, [word.clone().into()])?;
                    this.text(" ")?;
                } else {
                    write!(this.out, "{word}: ")?;
                }
                this.value(
                    &slot.get(),
                    Some(&word).filter(|word| is_identifier(word.name()) && word.name() != "_"),
                )
            })?;
            if slot.state.get().has(BindingFlags::OBSERVED) {
                self.skip(&format!("the observers of {above}{word}"));
            }
        }
        Ok(())
    }

    pub(super) fn is_shadowed(&self, name: &str) -> bool {
        let word = Word::new(name);
        self.open.iter().any(|context| context.role.get() != Role::Root && context.slot(&word).is_some())
    }

    /// Writes a built-in word, with a path around any saved word of that name, and then its arguments.
    pub(super) fn call<const N: usize>(&mut self, name: &str, arguments: [Value; N]) -> Written {
        let steps_up = if self.is_shadowed(name) { self.open.len() } else { 0 };
        write!(self.out, "{}{name}", "@/".repeat(steps_up))?;
        arguments.iter().try_for_each(|argument| self.text(" ").and_then(|()| self.value(argument, None)))
    }
}
