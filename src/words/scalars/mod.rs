//! Booleans, numbers, strings, time and printing.

mod arithmetic;
mod calc;
mod comparison;
mod complex;
mod conversions;
mod encodings;
mod formatting;
mod go_layout;
mod infix;
mod logic;
mod math;
mod mth;
mod numbers;
mod printing;
mod searching;
mod special_functions;
mod splitting;
mod strings;
mod time;
mod verbs;
mod wrappers;

pub(super) use printing::probe;

use super::Family;

pub const FAMILIES: &[Family] = &[
    Family::new("Booleans", logic::WORDS),
    Family::new("Arithmetic", arithmetic::WORDS),
    Family::new("Comparison", comparison::WORDS),
    Family::new("Numbers", numbers::WORDS),
    Family::new("Complex numbers", complex::WORDS),
    Family::new("Arithmetic with precedence", mth::WORDS),
    Family::new("Math", math::WORDS).within("math"),
    Family::new("Special functions", special_functions::WORDS).within("math"),
    Family::new("Formulas", calc::WORDS).within("math"),
    Family::new("Strings", strings::WORDS),
    Family::new("Searching", searching::WORDS),
    Family::new("Splitting and joining", splitting::WORDS),
    Family::new("Encodings", encodings::WORDS),
    Family::new("Time", time::WORDS),
    Family::new("Conversions and types", conversions::WORDS),
    Family::new("Secrets and lazy values", wrappers::WORDS),
    Family::new("Printing", printing::WORDS),
    Family::new("Templates", formatting::WORDS),
];
