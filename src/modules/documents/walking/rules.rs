//! Reading a block of rules.

use crate::budget::{self, Charge};
use crate::eval::{Outcome, failure};
use crate::value::spelling::operator_of;
use crate::value::{Bracket, Form, Series, Value, Word};

/// The sets of rules in a block, the outermost first. They are kept flat so that dropping them does not recurse.
#[derive(Default)]
pub struct Rules {
    pub sets: Vec<RuleSet>,
    is_html: bool,
    charge: Charge,
}

#[derive(Default)]
pub struct RuleSet {
    elements: Vec<(Pattern, Response)>,
    any: Option<Response>,
    pub text: Option<Series>,
    pub start: Option<Series>,
    pub end: Option<Series>,
    pub result: Option<Series>,
}

#[derive(Clone)]
pub enum Response {
    Run(Series),
    /// Puts the set at this place in force.
    Enter(usize),
}

#[derive(Default)]
struct Pattern {
    tag: Option<Word>,
    classes: Vec<Word>,
    ids: Vec<Word>,
}

enum Selector {
    Element(Pattern),
    Any,
    Text,
    Start,
    End,
    Return,
}

impl RuleSet {
    /// `class` and `id` are the element's attributes, or empty.
    pub fn response_to(&self, name: &str, class: &str, id: &str) -> Option<&Response> {
        budget::touch(size_of_val(&*self.elements));
        let fits = |pattern: &Pattern| {
            pattern.tag.as_ref().is_none_or(|tag| tag.name() == name)
                && pattern
                    .classes
                    .iter()
                    .all(|wanted| class.split_ascii_whitespace().any(|it| it == wanted.name()))
                && pattern.ids.iter().all(|wanted| wanted.name() == id)
        };
        self.elements
            .iter()
            .rfind(|(pattern, _)| fits(pattern))
            .map(|(_, response)| response)
            .or(self.any.as_ref())
    }

    fn add(&mut self, selector: Selector, response: Response) -> Outcome<()> {
        match (selector, response) {
            (Selector::Element(pattern), response) => self.elements.push((pattern, response)),
            (Selector::Any, response) => self.any = Some(response),
            (Selector::Text, Response::Run(code)) => self.text = Some(code),
            (Selector::Start, Response::Run(code)) => self.start = Some(code),
            (Selector::End, Response::Run(code)) => self.end = Some(code),
            (Selector::Return, Response::Run(code)) => self.result = Some(code),
            (_, Response::Enter(_)) => {
                return Err(
                    failure!("inner rules can follow only a selector of elements").with_help(BRACKETS)
                );
            }
        }
        Ok(())
    }
}

const BRACKETS: &str = "`[ ]` holds code, and `{ }` holds inner rules";

impl Rules {
    pub fn read(block: &Series, is_html: bool) -> Outcome<Self> {
        let mut rules = Self { is_html, ..Self::default() };
        rules.read_set(block).map(|_| rules)
    }

    fn read_set(&mut self, block: &Series) -> Outcome<usize> {
        let (place, mut selectors, mut follows_comma) = (self.sets.len(), Vec::new(), false);
        self.sets.push(RuleSet::default());
        self.charge.add(2 * size_of::<RuleSet>());
        for item in block.iter() {
            budget::work(1)?;
            self.charge.add(2 * size_of::<(Pattern, Response)>());
            match item {
                Value::Comma => {}
                Value::Block(body) if matches!(body.bracket(), Bracket::Square | Bracket::Curly) => {
                    let response = match body.bracket() {
                        Bracket::Square => Response::Run(body.clone()),
                        _ => Response::Enter(budget::descend(|| self.read_set(body))?),
                    };
                    if selectors.is_empty() {
                        selectors.push(Selector::Start);
                    }
                    selectors
                        .drain(..)
                        .try_for_each(|selector| self.sets[place].add(selector, response.clone()))?;
                }
                Value::Token(token) if self.is_html && matches!(token.form, Form::Dot | Form::LeftSet) => {
                    let previous =
                        selectors.pop_if(|it| !follows_comma && matches!(it, Selector::Element(_)));
                    let mut pattern =
                        if let Some(Selector::Element(it)) = previous { it } else { Pattern::default() };
                    if token.form == Form::Dot { &mut pattern.classes } else { &mut pattern.ids }
                        .push(token.word.clone());
                    selectors.push(Selector::Element(pattern));
                }
                _ => selectors.push(selector(item)?),
            }
            follows_comma = matches!(item, Value::Comma);
        }
        if selectors.is_empty() {
            Ok(place)
        } else {
            Err(failure!("the last selector has no block after it"))
        }
    }
}

fn selector(item: &Value) -> Outcome<Selector> {
    let name = if let Value::Word(word) = item { Some(word) } else { item.as_token(Form::Lit) };
    Ok(match (name.map(Word::name), item.as_token(Form::Op)) {
        (Some("any"), _) => Selector::Any,
        (Some("start"), _) => Selector::Start,
        (Some("end"), _) => Selector::End,
        (Some("return"), _) => Selector::Return,
        (_, Some(tag)) if operator_of(tag.name()).is_none() => {
            Selector::Element(Pattern { tag: Some(tag.clone()), ..Pattern::default() })
        }
        _ if matches!(item, Value::Void) => Selector::Text,
        _ => {
            let shown = item.as_any_word().map_or(item.type_name(), Word::spelling);
            return Err(failure!("`{shown}` is no selector").with_help(BRACKETS));
        }
    })
}
