//! Letting the user page through lines and choose one.

use super::keys::{Key, Keyboard};
use super::lines::{Form, Lines};
use crate::eval::{Capability, Machine, Outcome};
use crate::value::{TextBuf, Value};

const DEFAULT_HEIGHT: usize = 24;
/// The lines of the screen that a page leaves for the heading, the footer and the prompt.
const MARGIN: usize = 5;
/// Hides the cursor and stops long lines from wrapping, so that a page has as many rows as lines.
const ENTER: &str = "\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[?25h\x1b[?7h";

pub struct Browser {
    keyboard: Keyboard,
    page_len: usize,
    chosen: usize,
    is_inspecting: bool,
    /// The number of lines drawn last time.
    drawn: usize,
}

impl Browser {
    /// `None` unless there is a terminal at both ends, and the script may use it.
    pub fn open(m: &Machine) -> Option<Self> {
        let keyboard =
            (m.prints_to_terminal() && m.may_use(Capability::Environment)).then(Keyboard::take)??;
        let height = terminal_size::terminal_size().map_or(DEFAULT_HEIGHT, |(_, height)| height.0.into());
        Some(Self {
            keyboard,
            page_len: height.saturating_sub(MARGIN).max(1),
            chosen: 0,
            is_inspecting: false,
            drawn: 0,
        })
    }

    /// Gives the chosen item, or else the whole value. `custom` is a function that draws each item.
    pub fn run(mut self, m: &mut Machine, value: &Value, custom: Option<&Value>) -> Outcome {
        m.print(ENTER)?;
        let choice = self.choose(m, value, custom);
        m.print(LEAVE)?;
        Ok(choice?.unwrap_or_else(|| value.clone()))
    }

    fn choose(&mut self, m: &mut Machine, value: &Value, custom: Option<&Value>) -> Outcome<Option<Value>> {
        while let Some(lines) = Lines::of(value, self.form())? {
            let last = lines.len().saturating_sub(1);
            loop {
                self.draw(m, &lines, custom)?;
                self.chosen = match self.keyboard.key(m)? {
                    Key::Up => self.chosen.saturating_sub(1),
                    Key::Down => (self.chosen + 1).min(last),
                    Key::PreviousPage => self.chosen.saturating_sub(self.page_len),
                    Key::NextPage => (self.chosen + self.page_len).min(last),
                    Key::Other => self.chosen,
                    Key::SwitchForm => break self.is_inspecting ^= true,
                    Key::Choose => return Ok(lines.item(self.chosen)),
                    Key::Leave => return Ok(None),
                };
            }
        }
        Ok(None)
    }

    fn form(&self) -> Form {
        if self.is_inspecting { Value::inspected } else { Value::printed }
    }

    fn draw(&mut self, m: &mut Machine, lines: &Lines<'_>, custom: Option<&Value>) -> Outcome<()> {
        let (page, pages) = (self.chosen / self.page_len, lines.len().div_ceil(self.page_len));
        let mut out = TextBuf::default();
        if self.drawn > 0 {
            write!(out, "\x1b[{}A\r\x1b[J", self.drawn)?;
        }
        if custom.is_none() {
            lines.write_heading(&mut out)?;
        }
        for index in (page * self.page_len..lines.len()).take(self.page_len) {
            let is_chosen = index == self.chosen;
            if let Some(draw) = custom {
                let arguments = [lines.item(index).unwrap_or_default(), Value::Integer(is_chosen.into())];
                let (result, text) = m.capture(|m| m.call(draw, arguments));
                result?;
                out.push_str(&text)?;
            } else {
                out.push_str(if is_chosen { "\x1b[7m" } else { "" })?;
                lines.write_line(index, self.form(), &mut out)?;
                out.push_str(if is_chosen { "\x1b[0m" } else { "" })?;
            }
        }
        if pages > 1 {
            writeln!(out, "page {} of {pages} (n: next, p: previous)", page + 1)?;
        }
        self.drawn = out.matches('\n').count();
        m.print(&out)
    }
}
