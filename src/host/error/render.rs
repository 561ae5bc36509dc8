//! The report that the command line prints.

use std::fmt::{self, Write};

use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, SourceCode};

use super::Error;

/// The message, the marked line, the help, and a line for each call.
pub fn render(error: &Error, has_colour: bool) -> String {
    render_as("error:", error, has_colour)
}

/// The same under another heading, such as `warning:`.
pub fn render_as(severity: &str, error: &Error, has_colour: bool) -> String {
    let mut theme = if has_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    theme.styles = if has_colour { miette::ThemeStyles::ansi() } else { theme.styles };
    theme.characters.error = severity.into();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_width(usize::MAX / 2);
    let mut report = String::new();
    // Writing to a string does not fail.
    let _ =
        handler.render_report(&mut report, &Headline(error)).and_then(|()| write_calls(&mut report, error));
    report
}

fn write_calls(report: &mut String, error: &Error) -> fmt::Result {
    error.0.calls.iter().try_for_each(|call| {
        if call.skipped > 0 {
            writeln!(report, "  … {} more calls …", call.skipped)?;
        }
        writeln!(report, "  {call}: {}", call.location.excerpt.trim())
    })
}

/// An error without what the report shows in another way: its place in the first line, and its calls.
#[derive(Debug)]
struct Headline<'a>(&'a Error);

impl fmt::Display for Headline<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.message())
    }
}

impl std::error::Error for Headline<'_> {}

impl Diagnostic for Headline<'_> {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.help()
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.0.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.0.labels()
    }
}
