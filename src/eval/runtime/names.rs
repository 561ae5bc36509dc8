//! What words and paths stand for.

use std::rc::Rc;

use crate::eval::{Machine, Outcome, Signal, Stop};
use crate::value::{BuiltinAccess, Context, ErrorValue, Native, Path, Role, Value, Word};

/// The status of the error for a word that is bound nowhere.
const UNBOUND: i64 = 5;

/// Why a path leads nowhere.
pub enum DeadEnd<'p> {
    Unbound(&'p Word, Context),
    NoKey(&'p Word),
    /// With whether that is because there are several.
    NoColumn(&'p Word, bool),
    NoField(&'p Word, Rc<Native>),
    NoParent,
    /// A step into a value of this type.
    Opaque(&'p Word, &'static str),
}

/// A value, and the last context that was named on the way to it.
type Named = (Value, Option<Context>);

impl Machine<'_> {
    /// What a word holds, seen from the current context.
    #[inline]
    pub fn lookup(&self, word: &Word) -> Option<Value> {
        self.lookup_from(self.context(), word)
    }

    /// What a word holds, seen from `context`.
    #[inline]
    pub fn lookup_from(&self, context: &Context, word: &Word) -> Option<Value> {
        context
            .lookup(word)
            .or_else(|| (context.access() == BuiltinAccess::Pure).then(|| self.pure_root().get(word))?)
    }

    /// As [`Self::lookup`], but a module is loaded if the word names one.
    pub fn lookup_loading(&mut self, word: &Word) -> Outcome<Option<Value>> {
        match self.lookup(word) {
            None if self.load_module(word)? => Ok(self.lookup(word)),
            found => Ok(found),
        }
    }

    #[inline]
    pub(in crate::eval) fn follow_path<'p>(&self, path: &'p Path) -> Result<Named, DeadEnd<'p>> {
        let (mut parts, mut named) = (&*path.parts, None::<Context>);
        while let [first, rest @ ..] = parts
            && first.name() == "_@"
        {
            let from = named.as_ref().unwrap_or(self.context());
            let parent = if from.role.get() == Role::PureCall {
                Some(self.pure_root().clone())
            } else {
                from.parent()
            };
            (parts, named) = (rest, Some(parent.ok_or(DeadEnd::NoParent)?));
        }
        let step_in = |context: &Context, word| {
            self.lookup_from(context, word).ok_or_else(|| DeadEnd::Unbound(word, context.clone()))
        };
        let Some((head, steps)) = parts.split_first() else {
            return Ok((named.map(Value::from).unwrap_or_default(), None));
        };
        let mut value = step_in(named.as_ref().unwrap_or(self.context()), head)?;
        for step in steps {
            value = match value.into_plain() {
                Value::Context(context) => step_in(named.insert(context), step)?,
                Value::Dict(dict) => dict.get(step.name()).cloned().ok_or(DeadEnd::NoKey(step))?,
                Value::Row(row) => row
                    .get_if_unique(step.name())
                    .cloned()
                    .ok_or_else(|| DeadEnd::NoColumn(step, row.get(step.name()).is_some()))?,
                Value::Native(native) => match native.payload().field(step.name()) {
                    Some(field) => field,
                    None => return Err(DeadEnd::NoField(step, native)),
                },
                other => return Err(DeadEnd::Opaque(step, other.type_name())),
            };
        }
        Ok((value, named))
    }

    /// What a word or a path holds. Anything but a value is an error.
    #[inline]
    pub fn resolve_name(&mut self, name: &Value) -> Outcome<Named> {
        loop {
            let found = match name {
                Value::Path(path) => self.follow_path(path),
                Value::Word(word) => self
                    .lookup(word)
                    .map(|value| (value, None))
                    .ok_or_else(|| DeadEnd::Unbound(word, self.context().clone())),
                other => Ok((other.clone(), None)),
            };
            match found {
                Ok(named) => return Ok(named),
                Err(dead_end) => self.get_past(dead_end)?,
            }
        }
    }

    /// Succeeds if the way was only blocked by a module that has now been loaded.
    #[cold]
    fn get_past(&mut self, dead_end: DeadEnd<'_>) -> Outcome<()> {
        Err(match dead_end {
            DeadEnd::Unbound(word, _) if self.load_module(word)? => return Ok(()),
            DeadEnd::Unbound(word, context) => self.unbound(word, &context),
            DeadEnd::NoKey(key) => Signal::error(format!("the dict has no key `{key}`")),
            DeadEnd::NoColumn(name, true) => {
                Signal::error(format!("the row has more than one column `{name}`"))
            }
            DeadEnd::NoColumn(name, false) => Signal::error(format!("the row has no column `{name}`")),
            DeadEnd::NoField(name, native) => {
                Signal::error(format!("a native of the kind `{}` has no field `{name}`", native.kind()))
            }
            DeadEnd::NoParent => Signal::error("`@` is the parent context, but this context has none"),
            DeadEnd::Opaque(step, given) => Signal::error(format!(
                "a path takes the step `{step}` in a context, dict or row, but has reached {given}"
            )),
        })
    }

    pub(in crate::eval) fn unbound(&mut self, word: &Word, context: &Context) -> Signal {
        let mut error =
            ErrorValue::new(format!("the word `{}` is not bound", word.spelling())).with_status(UNBOUND);
        let trail = error.trail.get_mut();
        trail.unbound = Some((word.clone(), context.downgrade()));
        if self.root().slot(word).is_some() {
            trail.help = Some(match context.access() {
                BuiltinAccess::Pure => "pure code sees only pure words and its arguments".into(),
                _ => "this context is cut off from the built-in words, and has only what it was given".into(),
            });
            trail.unbound = None;
        }
        self.last_searched = Some(context.clone());
        Stop::Error(Rc::new(error)).into()
    }
}
