//! The report that the command line prints.
//!
//! A report shows one line of source and never wraps, so it is drawn here: miette's own handler would bring a
//! line breaker and its Unicode tables into the build.

use std::fmt::{self, Write};

use unicode_width::UnicodeWidthChar;

use crate::host::{Error, ErrorKind, Location};

const TAB_WIDTH: usize = 4;
const RED: &str = "31";
const YELLOW: &str = "33";
const CYAN: &str = "36";
const LINK: &str = "36;1;4";
const DIM: &str = "2";
const MARK: &str = "35;1";

/// The message, the marked line, the help, and a line for each call.
pub fn render(error: &Error, has_colour: bool) -> String {
    render_as(if error.kind() == ErrorKind::Warning { "warning:" } else { "error:" }, error, has_colour)
}

/// The same under another heading, such as `warning:`.
pub fn render_as(severity: &str, error: &Error, has_colour: bool) -> String {
    let mut report = Report { text: String::new(), has_colour };
    // Writing to a string does not fail.
    let _ = report.write(severity, error);
    report.text
}

struct Report {
    text: String,
    has_colour: bool,
}

impl Report {
    fn styled(&self, style: &str, text: impl fmt::Display) -> String {
        if self.has_colour { format!("\x1b[{style}m{text}\x1b[0m") } else { text.to_string() }
    }

    fn write(&mut self, severity: &str, error: &Error) -> fmt::Result {
        let style = if severity.starts_with("error") { RED } else { YELLOW };
        let (heading, margin) = (self.styled(style, severity), self.styled(style, "│"));
        self.paragraph(&format!("  {heading} "), &format!("  {margin} "), error.message())?;
        if let Some(location) = error.location() {
            self.marked_line(location)?;
        }
        if let Some(help) = &error.0.help {
            self.paragraph(&self.styled(CYAN, "  help: "), "        ", help)?;
        }
        error.0.calls.iter().try_for_each(|call| {
            if call.skipped > 0 {
                writeln!(self.text, "  … {} more calls …", call.skipped)?;
            }
            writeln!(self.text, "  {call}: {}", call.location.excerpt.trim())
        })
    }

    fn paragraph(&mut self, first_margin: &str, margin: &str, text: &str) -> fmt::Result {
        let margins = std::iter::once(first_margin).chain(std::iter::repeat(margin));
        margins.zip(text.split('\n')).try_for_each(|(margin, line)| writeln!(self.text, "{margin}{line}"))
    }

    fn marked_line(&mut self, location: &Location) -> fmt::Result {
        let (token, mut line) = (location.span_in_excerpt(), String::new());
        let (mut width, mut before, mut marked) = (0, 0, 0);
        for (at, character) in location.excerpt.char_indices() {
            let columns = if character == '\t' {
                TAB_WIDTH - width % TAB_WIDTH
            } else {
                character.width().unwrap_or(0)
            };
            if character == '\t' {
                line += &" ".repeat(columns)
            } else {
                line.push(character)
            }
            width += columns;
            if at < token.start {
                before += columns;
            } else if at < token.end {
                marked += columns;
            }
        }
        let gutter = " ".repeat(location.line().to_string().len() + 2);
        let mark = self.styled(MARK, if marked == 0 { "▲".into() } else { "─".repeat(marked) });
        let (place, number) = (self.styled(LINK, location), self.styled(DIM, location.line()));
        writeln!(self.text, "{gutter}╭─[{place}]")?;
        writeln!(self.text, " {number} │ {line}")?;
        writeln!(self.text, "{gutter}· {:before$}{mark}", "")?;
        writeln!(self.text, "{gutter}╰────")
    }
}
