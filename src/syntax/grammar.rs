//! How tokens group into expressions: the one statement of it, for the compiler and for the tools.
//!
//! An expression is a *head* and then *links*, each of which takes the value so far: `3 + 4 |print`. A head that
//! calls, and every link, reads its further arguments as expressions of their own. Where such an argument ends
//! depends on its [`Level`]: `print 3 + 4` gives the `+` to the argument, but `print 3 |inc` leaves the pipe to the
//! call. How many arguments there are is not syntax. It depends on what the word holds, so each reader of code
//! brings its own answer, and asks here for the rest.

use crate::value::{Form, PathMode, Value};

/// Which links an expression takes. Each level takes all that the lower ones do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// None: the single value after `##`.
    Single,
    /// Op-paths, as in `x .math/sqrt`.
    Tight,
    /// Dot-words.
    Dot,
    /// Operators.
    Op,
    /// Pipe-words and left set-words: a whole statement, or the value of a set-word.
    Full,
}

impl Level {
    /// The lowest level that takes the token, if it is a link.
    pub fn of_link(token: &Value) -> Option<Self> {
        match token {
            Value::Token(token) => match token.form {
                Form::Dot => Some(Self::Dot),
                Form::Op => Some(Self::Op),
                Form::Pipe | Form::LeftSet | Form::LeftMod => Some(Self::Full),
                _ => None,
            },
            Value::Path(path) if path.mode == PathMode::Op => Some(Self::Tight),
            Value::Path(path) if path.mode == PathMode::Pipe => Some(Self::Full),
            _ => None,
        }
    }

    /// Whether an expression at this level takes the token as a link.
    pub fn takes(self, token: &Value) -> bool {
        Self::of_link(token).is_some_and(|lowest| lowest <= self)
    }

    /// The same for the token after a value. The argument of an operator leaves it an op-path that follows a
    /// dot-word's call, which `after_dot` tells of.
    pub fn continues_with(self, token: &Value, after_dot: bool) -> bool {
        self.takes(token) && !(after_dot && self == Self::Dot && Self::Tight.takes(token))
    }
}

/// The levels at which a call reads its arguments.
#[derive(Clone, Copy)]
pub struct ArgumentLevels {
    pub usual: Level,
    /// For the argument that a star puts before the value on the left.
    pub starred: Level,
}

impl ArgumentLevels {
    /// `token` makes the call. A function written in Rye reads further than a built-in does.
    pub fn of(token: &Value, is_rye_function: bool) -> Self {
        let form = if let Value::Token(marked) = token { Some(marked.form) } else { None };
        let (usual, starred) = match form {
            Some(Form::Op | Form::Dot) if is_rye_function => (Level::Op, Level::Dot),
            Some(Form::Op) => (Level::Dot, Level::Dot),
            Some(Form::Dot) => (Level::Tight, Level::Tight),
            _ => (Level::Op, Level::Op),
        };
        Self { usual, starred }
    }
}

/// Whether a link hands the value on its left over as the second argument: `.split*`.
pub fn is_starred(token: &Value) -> bool {
    matches!(token, Value::Token(marked) if marked.star)
}

/// Whether a link binds the value on its left rather than calling with it: `:a` and `::a`.
pub fn binds_left(token: &Value) -> bool {
    matches!(token, Value::Token(marked) if matches!(marked.form, Form::LeftSet | Form::LeftMod))
}

/// Whether the tokens begin with the key of a store into the string context, `key #= value`, which is not looked up.
pub fn begins_store(tokens: &[Value]) -> bool {
    matches!(tokens, [Value::Word(_), next, ..] if next.as_token(Form::Store).is_some())
}
