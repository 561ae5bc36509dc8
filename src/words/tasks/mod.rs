//! Tasks, channels and locks. How tasks take turns is in [`crate::eval::tasks`].

mod channels;
mod locks;
mod selecting;
mod starting;

pub use channels::Channel;

use crate::eval::Family;

pub const FAMILIES: &[Family] = &[starting::FAMILY, channels::FAMILY, selecting::FAMILY, locks::FAMILY];
