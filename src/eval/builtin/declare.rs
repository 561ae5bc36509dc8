//! The one way to declare a built-in.
//!
//! ```text
//! words!(
//!     const FAMILY: Family = Family::new("Strings", Module::Base);
//!
//!     /// Repeats a string.
//!     #[word("repeat", pure)]
//!     #[example(r#"repeat "ab" 2"#, r#""abab""#)]
//!     fn repeat(text: &str, count: usize) -> Outcome<Text> { ... }
//! );
//! ```
//!
//! The arity, the conversion of arguments and the message for a wrong type come from the signature; see
//! [`Param`](super::Param). A first parameter `m: &mut Machine` is not an argument. `"a" | "b"` gives a word
//! several names, and the options after them are the methods of [`Declaration`]. The example is code and the
//! molded form of its result.
//!
//! The declaration is the only statement of a word's facts. The compiler, the checker, `help`, the reference and
//! the tests all read it, so a new word needs no entry anywhere else.

use super::Inline;
use super::roles::{ArgumentRole, MAX_ROLES};
use crate::bug::bug;
use crate::eval::{Attempt, Capability, Machine, Outcome};
use crate::value::{Builtin, Slot, Traits, Value};

/// The arguments of a call, each of which is taken once.
pub struct Args<'a> {
    slots: std::slice::Iter<'a, Slot>,
    is_failure: bool,
}

impl<'a> Args<'a> {
    /// `is_failure` tells whether the first is a failure.
    #[inline(always)]
    pub fn new(slots: &'a [Slot], is_failure: bool) -> Self {
        Self { slots: slots.iter(), is_failure }
    }

    #[inline(always)]
    pub fn take(&mut self) -> Attempt {
        let value = self
            .slots
            .next()
            .map_or_else(|| bug!("a built-in lacks an argument").or(Value::Void), Slot::take);
        Attempt { value, is_failure: std::mem::take(&mut self.is_failure) }
    }
}

pub type Entry = fn(&mut Machine, &[Slot], bool) -> Outcome;
type HostBody = dyn Fn(&mut Machine, Args<'_>) -> Outcome;

/// What [`Builtin::body`] holds.
pub enum Body {
    Declared(&'static Declaration),
    Host(Box<HostBody>),
}

impl Body {
    /// The declaration of one of Secale's own words. A host's function has none.
    pub fn declaration(builtin: &Builtin) -> Option<&'static Declaration> {
        match builtin.body.downcast_ref()? {
            Self::Declared(declaration) => Some(declaration),
            Self::Host(_) => None,
        }
    }

    /// The function of a built-in that cannot tell whether its caller has a context. An operator can, by an overload.
    #[inline(never)]
    pub(in crate::eval) fn context_free(callee: &Value) -> Option<Entry> {
        let Value::Builtin(builtin) = callee else { return None };
        Self::direct(builtin)
            .filter(|word| !word.takes_machine && !builtin.name.starts_with('_'))
            .map(|word| word.entry)
    }

    /// The function that compiled code may call without further checks.
    pub(in crate::eval) fn direct(builtin: &Builtin) -> Option<&'static Declaration> {
        Self::declaration(builtin).filter(|declaration| declaration.capabilities.is_empty())
    }
}

pub struct Declaration {
    pub names: &'static [&'static str],
    pub doc: &'static str,
    pub parameters: &'static [&'static str],
    pub example: (&'static str, &'static str),
    pub traits: Traits,
    /// The kinds of which it is a generic method. With none it is an ordinary word.
    pub kinds: &'static [&'static str],
    pub capabilities: &'static [Capability],
    /// A word that does not take the machine cannot look at the current context.
    pub takes_machine: bool,
    pub entry: Entry,
    pub inline: Option<Inline>,
    /// What it does with each argument.
    pub roles: [ArgumentRole; MAX_ROLES],
}

impl Declaration {
    /// A declaration with no options. [`words!`] makes the arguments from a function's signature.
    pub const fn new(
        names: &'static [&'static str],
        doc: &'static str,
        example: (&'static str, &'static str),
        (parameters, takes_machine, entry): (&'static [&'static str], bool, Entry),
    ) -> Self {
        Self {
            names,
            doc: doc.trim_ascii(),
            parameters,
            example,
            traits: Traits::NONE,
            kinds: &[],
            capabilities: &[],
            takes_machine,
            entry,
            inline: None,
            roles: [ArgumentRole::Data; MAX_ROLES],
        }
    }

    /// `inline(Inline::If)`: the compiler may put instructions in place of a call.
    pub const fn inline(mut self, inline: Inline) -> Self {
        self.inline = Some(inline);
        self
    }

    /// A `pfn` can see it.
    pub const fn pure(mut self) -> Self {
        self.traits.pure = true;
        self
    }

    /// Its first parameter, an [`Attempt`], may be a live failure.
    pub const fn handles_failure(mut self) -> Self {
        self.traits.handles_failure = true;
        self
    }

    /// An argument of the wrong type is an error rather than a failure.
    pub const fn strict_types(mut self) -> Self {
        self.traits.strict_types = true;
        self
    }

    /// `method_of(&["file-uri"])`
    pub const fn method_of(mut self, kinds: &'static [&'static str]) -> Self {
        self.kinds = kinds;
        self
    }

    /// `needs(&[Capability::Files])`: without these it fails before its body runs.
    pub const fn needs(mut self, capabilities: &'static [Capability]) -> Self {
        self.capabilities = capabilities;
        self
    }

    pub fn builtin(&'static self, name: &'static str) -> Builtin {
        let Self { doc, parameters, example, traits, .. } = *self;
        Builtin { name: name.into(), doc, parameters, example, traits, body: Box::new(Body::Declared(self)) }
    }
}

/// Defines the functions, and `FAMILY`, which lists their declarations.
macro_rules! words {
    (const FAMILY: Family = $family:expr; $(
        $(#[doc = $doc:literal])+
        #[word($($name:literal)|+ $(, $option:ident $(($value:expr))?)* $(,)?)]
        #[example($code:expr, $result:expr $(,)?)]
        $visibility:vis fn $function:ident($($signature:tt)*) $(-> $output:ty)? $body:block
    )*) => {
        $(
            $(#[doc = $doc])+
            #[inline]
            $visibility fn $function($($signature)*) $(-> $output)? $body
        )*

        pub const FAMILY: $crate::eval::Family = {
            #[allow(unused_imports, reason = "few families inline any word")]
            use $crate::eval::{Declaration, Edit, Family, Inline, Loop, Module, Operator, Relation};

            const WORDS: &[Declaration] = &[$(
                Declaration::new(
                    &[$($name),+],
                    concat!($($doc),+),
                    ($code, $result),
                    $crate::eval::words!(@adapt $function $($signature)*),
                )$(.$option($($value)?))*
            ),*];
            Family { words: WORDS, ..$family }
        };
    };
    (@adapt $function:ident $m:ident: &mut Machine $(, $($parameter:ident)+: $type:ty)* $(,)?) => {
        $crate::eval::words!(@entry $function $m [$m] $($($parameter)+: $type),*)
    };
    (@adapt $function:ident $($($parameter:ident)+: $type:ty),* $(,)?) => {
        $crate::eval::words!(@entry $function _m [] $($($parameter)+: $type),*)
    };
    (@entry $function:ident $m:ident [$($passed:ident)?] $($($parameter:ident)+: $type:ty),*) => {
        (&[$($crate::eval::words!(@name $($parameter)+)),*], !stringify!($($passed)?).is_empty(), |$m, slots, is_failure| {
            let _args = &mut $crate::eval::Args::new(slots, is_failure);
            $crate::eval::IntoOutcome::into_outcome($function($($passed,)? $(
                <$type as $crate::eval::Param>::from_attempt(&mut _args.take())
                    .map_err(|mismatch| mismatch.at($crate::eval::words!(@name $($parameter)+)))?
            ),*))
        })
    };
    (@name mut $parameter:ident) => { stringify!($parameter) };
    (@name $parameter:ident) => { stringify!($parameter) };
}
pub(crate) use words;
