//! The three kinds of callable.

use std::any::Any;
use std::rc::Rc;

use super::trace::{Mark, Traced, Tracer};
use super::{Context, Layout, Series, Value, Word};
use crate::budget::{self, Footprint};

/// A function written in Rye.
#[derive(Clone)]
pub struct Function {
    pub spec: Series,
    pub body: Series,
    pub arity: usize,
    /// The words of its calls. The parameters come first.
    pub layout: Rc<Layout>,
    pub home: Home,
    pub pure: bool,
    pub has_empty_body: bool,
    mark: Mark,
    pub footprint: Footprint<Self>,
}

/// Where a function's calls run.
#[derive(Clone)]
pub enum Home {
    /// In a new child of the caller's context.
    Caller,
    /// In a new child of this context.
    Below(Context),
    /// In this context itself.
    Inside(Context),
}

impl Function {
    pub fn new(spec: Series, body: Series, arity: usize, layout: Rc<Layout>, home: Home) -> Self {
        Self {
            has_empty_body: body.cursor() >= body.len(),
            spec,
            body,
            arity,
            layout,
            home,
            pure: false,
            mark: Mark::default(),
            footprint: Footprint::default(),
        }
    }

    pub fn doc(&self) -> &str {
        match self.spec.last() {
            Some(Value::String(doc)) => doc,
            _ => "",
        }
    }
}

impl Traced for Function {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.body.trace_into(tracer);
        if let Home::Below(context) | Home::Inside(context) = &self.home {
            context.trace_into(tracer);
        }
    }
}

/// A function written in Rust, by Secale or by the host.
pub struct Builtin {
    pub name: std::borrow::Cow<'static, str>,
    pub doc: &'static str,
    /// The names of the arguments.
    pub parameters: &'static [&'static str],
    /// Code that uses the word, and the molded form of its result.
    pub example: (&'static str, &'static str),
    pub traits: Traits,
    /// The evaluator's own type, which this layer cannot name.
    pub body: Box<dyn Any>,
}

#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// A `pfn` can see it.
    pub pure: bool,
    /// Its first argument may be a live failure.
    pub handles_failure: bool,
    /// An argument of the wrong type is an error rather than a failure.
    pub strict_types: bool,
}

impl Traits {
    pub const NONE: Self = Self { pure: false, handles_failure: false, strict_types: false };
}

impl Builtin {
    #[inline]
    pub fn arity(&self) -> usize {
        self.parameters.len()
    }

    /// Its name, if that is an operator's, which a native's method can stand in for.
    pub fn as_operator(&self) -> Option<Word> {
        (self.arity() == 2 && self.name.starts_with('_'))
            .then(|| Word::new(&self.name))
            .filter(|word| word.spelling() != word.name())
    }
}

/// A callable with some arguments fixed.
pub struct Partial {
    pub callee: Value,
    /// One per argument of the callee; void is a hole.
    pub arguments: Series,
    pub holes: usize,
    mark: Mark,
    pub footprint: Footprint<Self>,
}

impl Partial {
    pub fn new(callee: Value, arguments: Series) -> Self {
        let holes = arguments.iter().filter(|argument| matches!(argument, Value::Void)).count();
        Self { callee, arguments, holes, mark: Mark::default(), footprint: Footprint::default() }
    }
}

impl Traced for Partial {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        tracer.value(&self.callee);
        self.arguments.trace_into(tracer);
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        budget::release(std::mem::take(&mut self.callee));
    }
}
