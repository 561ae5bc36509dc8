//! Words that show a collection to a person.

use std::rc::Rc;

use super::browser::Browser;
use super::lines::Lines;
use crate::budget::{self, Refusal};
use crate::eval::{Callable, Machine, Outcome, words};
use crate::value::{Table, TextBuf, Value};

fn push_escaped(out: &mut TextBuf, text: &str) -> Result<(), Refusal> {
    text.chars().try_for_each(|character| {
        budget::work(1)?;
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&#34;"),
            '\'' => out.push_str("&#39;"),
            _ => out.push(character),
        }
    })
}

words!(
    const FAMILY: Family = Family::new("Showing values", Module::BaseIo);

    /// Lets a terminal's user browse a block, dict, table or row and choose an item. Elsewhere it prints them all.
    #[word("display" | "_..")]
    #[example(r#"capture-stdout { display table { id } { 7 } }"#, r#""| id |\n+----+\n| 7  |\n""#)]
    fn browse(m: &mut Machine, value: Value) -> Outcome {
        let plain = value.clone().into_plain();
        let Some(lines) = Lines::of(&plain, Value::printed)? else { return Ok(value) };
        match Browser::open(m).filter(|_| lines.len() > 0) {
            Some(browser) => browser.run(m, &plain, None),
            None => m.print(&lines.draw()?).map(|()| value),
        }
    }

    /// As `display`, but a function draws each row. It gets the row, and 1 if that is the chosen one or else 0.
    #[word("display\\custom")]
    #[example(
        r#"capture-stdout { display\custom table { n } { 1 2 } fn { row on } { prn row -> "n" } }"#,
        r#""12""#
    )]
    fn browse_custom(m: &mut Machine, table: Rc<Table>, draw: Callable) -> Outcome {
        if let Some(browser) = Browser::open(m).filter(|_| !table.is_empty()) {
            return browser.run(m, &Value::Table(table), Some(&draw.0));
        }
        for row in (0..).map_while(|index| table.row(index)) {
            m.call(&draw.0, [row.into(), Value::Integer(0)])?;
        }
        Ok(Value::Table(table))
    }

    /// Gives the rows of a table as HTML, with their text escaped.
    #[word("htmlize")]
    #[example(r#"htmlize table { a } { "<b>" }"#, r#""<table><tr><td>&lt;b&gt;</td></tr></table>""#)]
    fn html(table: Rc<Table>) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::default();
        out.push_str("<table>")?;
        for row in table.rows() {
            out.push_str("<tr>")?;
            for cell in row {
                budget::work(1)?;
                out.push_str("<td>")?;
                push_escaped(&mut out, &cell.printed()?)?;
                out.push_str("</td>")?;
            }
            out.push_str("</tr>")?;
        }
        out.push_str("</table>")?;
        Ok(out)
    }
);
