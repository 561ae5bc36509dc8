//! Running the rules for starts, ends and text.

use std::cell::RefCell;

use super::element::Element;
use super::rules::{Response, RuleSet, Rules};
use crate::budget::{self, Charge};
use crate::eval::{Machine, Outcome};
use crate::value::{Native, Series, Text, TextBuf, Value};

/// The machine is shared with the input, which needs it to read. They never use it at the same time.
pub type Shared<'a, 'm> = &'a RefCell<&'a mut Machine<'m>>;

pub struct Walker<'a, 'm> {
    m: Shared<'a, 'm>,
    rules: &'a Rules,
    in_force: usize,
    open: Vec<Open>,
    /// The piece of text so far, if a rule wants it.
    text: TextBuf,
}

struct Open {
    /// As its end tag must spell it.
    tag: Text,
    /// The element, if a rule has fitted it.
    fitted: Option<Value>,
    outer_rules: usize,
    _charge: Charge,
}

impl<'a, 'm> Walker<'a, 'm> {
    pub fn begin(m: Shared<'a, 'm>, rules: &'a Rules) -> Outcome<Self> {
        let walker = Self { m, rules, in_force: 0, open: Vec::new(), text: TextBuf::default() };
        walker.run(walker.rules().start.as_ref(), &Value::Void).map(|()| walker)
    }

    pub fn rules(&self) -> &'a RuleSet {
        &self.rules.sets[self.in_force]
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn innermost(&self) -> Option<&Text> {
        self.open.last().map(|open| &open.tag)
    }

    fn run(&self, code: Option<&Series>, injected: &Value) -> Outcome<()> {
        code.map_or(Ok(()), |code| self.m.borrow_mut().run_with(code, injected.clone()).map(drop))
    }

    pub fn add_text(&mut self, text: &str) -> Outcome<()> {
        Ok(if self.rules().text.is_some() { self.text.push_str(text) } else { Ok(()) }?)
    }

    /// Markup has come, so the piece of text before it is whole.
    pub fn end_text(&mut self) -> Outcome<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let text = std::mem::take(&mut self.text).into();
        self.run(self.rules().text.as_ref(), &text)
    }

    pub fn start(&mut self, tag: Text, fit: Option<(&Response, Element)>) -> Outcome<()> {
        budget::work(1)?;
        let (outer_rules, mut fitted) = (self.in_force, None);
        if let Some((response, element)) = fit {
            let element = fitted.insert(Native::new(element, self.m.borrow().owner()).into());
            match response {
                Response::Run(code) => self.run(Some(code), element)?,
                Response::Enter(inner) => {
                    self.in_force = *inner;
                    self.run(self.rules().start.as_ref(), element)?;
                }
            }
        }
        self.open.push(Open { tag, fitted, outer_rules, _charge: Charge::new(2 * size_of::<Open>()) });
        Ok(())
    }

    /// Ends the innermost element.
    pub fn end(&mut self) -> Outcome<()> {
        let Some(open) = self.open.pop() else { return Ok(()) };
        if let Some(element) = &open.fitted {
            self.run(self.rules().end.as_ref(), element)?;
        }
        self.in_force = open.outer_rules;
        Ok(budget::work(1)?)
    }

    pub fn finish(mut self) -> Outcome {
        self.end_text()?;
        while !self.open.is_empty() {
            self.end()?;
        }
        self.rules()
            .result
            .as_ref()
            .map_or(Ok(Value::True), |code| self.m.borrow_mut().run_with(code, Value::Void))
    }
}
