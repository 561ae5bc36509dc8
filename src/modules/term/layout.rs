//! Words that move the cursor and lay text out.

use std::io::{self, Write};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::budget::{self, Refusal};
use crate::eval::{Capability, Machine, Outcome, failure, words};
use crate::modules::ENVIRONMENT;
use crate::value::{Series, TextBuf};

const SPINNER: [char; 4] = ['|', '/', '-', '\\'];
const SPINNER_PAUSE: Duration = Duration::from_millis(100);

fn escape(m: &mut Machine, text: &str) -> Outcome<i64> {
    m.print(text).map(|()| 1)
}

fn move_cursor(m: &mut Machine, lines: i64, direction: char) -> Outcome<i64> {
    if lines < 1 { Ok(1) } else { escape(m, &format!("\x1b[{lines}{direction}")) }
}

fn line_width(width: usize) -> Outcome<usize> {
    if width == 0 { Err(failure!("a line must have room for at least one character")) } else { Ok(width) }
}

pub fn push_repeated(out: &mut TextBuf, character: char, count: usize) -> Result<(), Refusal> {
    budget::reserve_text(count)?;
    (0..count).try_for_each(|_| out.push(character).and(budget::work(1)))
}

/// Turns a spinner at the cursor while `body` runs.
fn spinning<R>(body: impl FnOnce() -> R) -> R {
    let draw =
        |frame: char| drop(write!(io::stdout(), " {frame}\x08\x08").and_then(|()| io::stdout().flush()));
    let (running, is_over) = channel::<()>();
    std::thread::scope(|scope| {
        let spinner = move || {
            for frame in SPINNER.into_iter().cycle() {
                draw(frame);
                if is_over.recv_timeout(SPINNER_PAUSE) != Err(RecvTimeoutError::Timeout) {
                    return draw(' ');
                }
            }
        };
        // Without a thread there is no spinner, and the work still gets done.
        let _ = std::thread::Builder::new().spawn_scoped(scope, spinner);
        let _running = running;
        body()
    })
}

words!(
    const FAMILY: Family = Family::new("The cursor and layout", Module::Term).in_own_context();

    /// Clears from the cursor to the end of the line.
    #[word("clear-line")]
    #[example("capture-stdout { term/clear-line }", r#""\e[0K""#)]
    fn clear_line(m: &mut Machine) -> Outcome<i64> {
        escape(m, "\x1b[0K")
    }

    /// Clears from the cursor to the end of the screen.
    #[word("clear-down")]
    #[example("capture-stdout { term/clear-down }", r#""\e[J""#)]
    fn clear_down(m: &mut Machine) -> Outcome<i64> {
        escape(m, "\x1b[J")
    }

    /// Clears the screen and puts the cursor at its top.
    #[word("clear-screen")]
    #[example("capture-stdout { term/clear-screen }", r#""\e[2J\e[H""#)]
    fn clear_screen(m: &mut Machine) -> Outcome<i64> {
        escape(m, "\x1b[2J\x1b[H")
    }

    /// Hides the cursor.
    #[word("hide-cursor")]
    #[example("capture-stdout { term/hide-cursor }", r#""\e[?25l""#)]
    fn hide_cursor(m: &mut Machine) -> Outcome<i64> {
        escape(m, "\x1b[?25l")
    }

    /// Shows the cursor.
    #[word("show-cursor")]
    #[example("capture-stdout { term/show-cursor }", r#""\e[?25h""#)]
    fn show_cursor(m: &mut Machine) -> Outcome<i64> {
        escape(m, "\x1b[?25h")
    }

    /// Moves the cursor up some lines.
    #[word("cursor-up")]
    #[example("capture-stdout { term/cursor-up 2 }", r#""\e[2A""#)]
    fn cursor_up(m: &mut Machine, lines: i64) -> Outcome<i64> {
        move_cursor(m, lines, 'A')
    }

    /// Moves the cursor down some lines.
    #[word("cursor-down")]
    #[example("capture-stdout { term/cursor-down 2 }", r#""\e[2B""#)]
    fn cursor_down(m: &mut Machine, lines: i64) -> Outcome<i64> {
        move_cursor(m, lines, 'B')
    }

    /// Gives the number of the terminal's columns, or fails if the output is no terminal.
    #[word("width?", needs(ENVIRONMENT))]
    #[example("term/width? |fix { 80 } |type?", "integer")]
    fn width(m: &mut Machine) -> Outcome<i64> {
        let size = terminal_size::terminal_size().filter(|_| m.prints_to_terminal());
        size.map(|(width, _)| width.0.into()).ok_or_else(|| failure!("the output is not a terminal"))
    }

    /// Breaks a text after every so many characters, dropping spaces that would start a line.
    #[word("wrap")]
    #[example(r#"term/wrap "abcde fg" 5"#, r#""abcde\nfg""#)]
    fn wrap(text: &str, width: usize) -> Outcome<TextBuf> {
        let (width, mut out, mut column) = (line_width(width)?, TextBuf::default(), 0);
        for character in text.chars() {
            budget::work(1)?;
            match character {
                '\n' => column = 0,
                ' ' if column == width => continue,
                _ if column == width => {
                    out.push('\n')?;
                    column = 1;
                }
                _ => column += 1,
            }
            out.push(character)?;
        }
        Ok(out)
    }

    /// Breaks a text at spaces into lines of at most so many characters. A longer word stays whole.
    #[word("wrap\\words")]
    #[example(r#"term/wrap\words "rye and oats" 7"#, r#""rye and\noats""#)]
    fn wrap_words(text: &str, width: usize) -> Outcome<TextBuf> {
        let (width, mut out) = (line_width(width)?, TextBuf::default());
        for (index, line) in text.split('\n').enumerate() {
            out.push_str(if index > 0 { "\n" } else { "" })?;
            let mut column = 0;
            for word in line.split_whitespace() {
                budget::work(1)?;
                let len = word.chars().count();
                if column > 0 {
                    column = if column + 1 + len > width { 0 } else { column + 1 };
                    out.push(if column == 0 { '\n' } else { ' ' })?;
                }
                out.push_str(word)?;
                column += len;
            }
        }
        Ok(out)
    }

    /// Puts spaces before each line of a text.
    #[word("indent")]
    #[example(r#"term/indent "a\nb" 2"#, r#""  a\n  b""#)]
    fn indent(text: &str, spaces: usize) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::default();
        for line in text.split_inclusive('\n') {
            push_repeated(&mut out, ' ', spaces)?;
            out.push_str(line)?;
        }
        Ok(out)
    }

    /// Runs a block while a spinner turns after a message, and gives the block's value.
    #[word("spin-it", code("code"))]
    #[example(r#"term/spin-it "Adding" { 1 + 2 }"#, "3")]
    fn spin(m: &mut Machine, message: &str, code: Series) -> Outcome {
        m.print(message)?;
        if !m.prints_to_terminal() || !m.may_use(Capability::Environment) {
            m.print("\n")?;
            return m.run(&code);
        }
        let result = spinning(|| m.run(&code));
        m.print("\n").and(result)
    }
);
