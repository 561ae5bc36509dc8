//! Indenting JSON.

use super::faults::tokens;
use crate::budget::{self, Refusal};
use crate::value::TextBuf;

/// Valid JSON with each item on a line of its own.
pub fn indented(json: &str) -> Result<TextBuf, Refusal> {
    let (mut out, mut depth, mut previous) = (TextBuf::default(), 0_usize, "");
    for (_, token) in tokens(json) {
        let (is_closer, follows_opener) = (matches!(token, "]" | "}"), matches!(previous, "[" | "{"));
        depth = (depth + usize::from(follows_opener)).saturating_sub(is_closer.into());
        budget::work(1 + depth)?;
        if previous == "," || is_closer != follows_opener {
            out.push('\n')?;
            (0..depth).try_for_each(|_| out.push_str("  "))?;
        }
        out.push_str(if token == ":" { ": " } else { token })?;
        previous = token;
    }
    Ok(out)
}
