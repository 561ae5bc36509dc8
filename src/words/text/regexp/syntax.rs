//! Parsing a pattern, which the crate cannot be stopped in, within the limits.

use regex_syntax::hir::Hir;

use super::translate::translate;
use crate::budget::{self, Charge};
use crate::eval::{Outcome, Signal, failure};
use crate::words::unstoppable::{allow, nanoseconds};

/// What the parser holds for a byte of the translated pattern.
const BYTE_COST: usize = 128;
/// What it holds for a class such as `\pL`, and for one that ignores case.
const TABLE_COST: [usize; 2] = [8 << 10, 32 << 10];
/// To ignore case in a class, it looks at each character of it.
const FOLDING_NANOSECONDS: u64 = 5_000_000;

pub fn invalid(pattern: &str, cause: &str) -> Signal {
    failure!("invalid regexp `{pattern:.80}`: {cause}")
}

/// The pattern's tree, with the charge for it.
pub fn parse(pattern: &str) -> Outcome<(Hir, Charge)> {
    let (translated, classes) = translate(pattern).map_err(|cause| invalid(pattern, cause))?;
    let table_cost = TABLE_COST[usize::from(classes.may_ignore_case)];
    let charge = Charge::reserved(translated.len() * BYTE_COST + classes.tables * table_cost)?;
    let folded = if classes.may_ignore_case { classes.tables + classes.wide } else { 0 };
    allow(
        nanoseconds([(translated.len(), 500), (classes.tables, 30_000), (folded, FOLDING_NANOSECONDS)]),
        format_args!("compiling a regexp with {} large classes", classes.tables + classes.wide),
    )?;
    match budget::with_stack(|| regex_syntax::parse(&translated).map_err(|error| error.to_string())) {
        Ok(tree) => Ok((tree, charge)),
        // The lines before the last show the translated pattern, which the script never wrote.
        Err(error) => Err(invalid(pattern, error.rsplit("error: ").next().unwrap_or_default())),
    }
}
