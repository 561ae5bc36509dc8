//! Text with `{{ code }}` in it.

use crate::host::{Engine, Error};
use crate::syntax::{self, LoadError};
use crate::value::{Series, TextBuf, Value};

/// Prints the text with each `{{ code }}` replaced by what the code prints, less one final newline. After an error
/// nothing is printed.
pub fn fill_template(engine: &mut Engine, name: &str, bytes: &[u8], input: &str) -> Result<(), Error> {
    let text = syntax::decode(name, bytes).map_err(Error::from_load_error)?;
    engine.enter(&engine.context(), |m| {
        let (mut filled, mut done, mut lines) = (TextBuf::default(), 0, String::new());
        while let Some(open) = text[done..].find("{{").map(|at| done + at) {
            lines.extend(text[done..open].matches('\n'));
            let column = text[..open].chars().rev().take_while(|&character| character != '\n').count();
            let margin = lines.clone() + &" ".repeat(column + 2);
            let Some((code, len)) = load_code(name, &margin, &text[open + 2..])? else { break };
            let (outcome, printed) = m.capture(|m| m.run_script(&code, Value::from(input).into()));
            outcome?;
            filled.push_str(&text[done..open])?;
            filled.push_str(printed.strip_suffix('\n').unwrap_or(&printed))?;
            done = open + len + "{{}}".len();
            lines.extend(text[open..done].matches('\n'));
        }
        filled.push_str(&text[done..])?;
        m.print(&filled).map(Into::into)
    })
}

/// The code up to the first `}}` that leaves nothing open, and its length. The blank margin before it makes
/// diagnostics name its true line and column.
fn load_code(name: &str, margin: &str, text: &str) -> Result<Option<(Series, usize)>, LoadError> {
    let mut first_error = None;
    for end in memchr::memchr_iter(b'}', text.as_bytes()).filter(|&at| text[at..].starts_with("}}")) {
        match syntax::load(name, &format!("{margin}{}", &text[..end])) {
            Ok(code) => return Ok(Some((code, end))),
            Err(error) if error.refusal.is_some() => return Err(error),
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    first_error.map_or(Ok(None), Err)
}
