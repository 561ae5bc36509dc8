//! The reasons for which work is refused.

use std::fmt;

use super::{MAX_ITEMS, MAX_NESTING, MAX_TEXT};

/// Why a piece of work was not done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Operations,
    Memory,
    Time,
    Depth,
    #[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "this build has none"))]
    Tasks,
    Interrupted,
    /// The time given to a script's own `timeout` is up.
    Timeout,
    /// The task was cancelled.
    #[cfg_attr(not(feature = "tasks"), allow(dead_code, reason = "only a task can be"))]
    Cancelled,
    /// A signal has shut the script's servers down. Unlike an interrupt, it lets the script clean up.
    #[cfg_attr(not(feature = "server"), allow(dead_code, reason = "only a server is"))]
    ShutDown,
    TextTooLong,
    TooManyItems,
    TooDeep,
    NoStack,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Operations => f.write_str("the limit on operations was reached"),
            Self::Memory => f.write_str("the limit on memory was reached"),
            Self::Time | Self::Timeout => f.write_str("the limit on time was reached"),
            Self::Depth => f.write_str("the limit on call depth was reached"),
            Self::Tasks => f.write_str("the limit on tasks was reached"),
            Self::NoStack => f.write_str("the system has no room for another stack"),
            Self::Interrupted | Self::ShutDown => f.write_str("interrupted"),
            Self::Cancelled => f.write_str("task cancelled"),
            Self::TextTooLong => write!(f, "a string cannot be longer than {} MiB", MAX_TEXT >> 20),
            Self::TooManyItems => write!(f, "a collection cannot hold more than {MAX_ITEMS} items"),
            Self::TooDeep => write!(f, "the value contains itself or is nested more than {MAX_NESTING} deep"),
        }
    }
}

impl std::error::Error for Refusal {}
