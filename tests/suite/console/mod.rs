//! The console, the words that explain, saved contexts and Rye 0.2's flags.

#[cfg(unix)]
mod editing;
mod explaining;
mod flags;
#[cfg(unix)]
mod habits;
mod lines;
#[cfg(unix)]
mod pty;
mod saving;
#[cfg(unix)]
mod stopping;
