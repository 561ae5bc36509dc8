//! `math/calc`: formulas with calls.

use crate::eval::{Machine, Outcome, words};
use crate::value::{Form, Items, Series, Value, Word};
use crate::words::numbers::arithmetic::{add, divide, multiply, subtract};
use crate::words::numbers::infix::{self, Dialect, Formula, Operator};

words!(
    const FAMILY: Family = Family::new("Formulas", Module::Math).in_own_context();

    /// Evaluates `+ - * /` with the usual precedence, and calls written `word ( arguments )`.
    #[word("calc", pure)]
    #[example("math/calc { 1 + abs ( 2 - 9 ) * 2 }", "15")]
    fn calc(m: &mut Machine, formula: Series) -> Outcome {
        infix::read(&mut Calc(m), &formula)
    }

    /// The tokens of a `calc` formula in postfix order.
    #[word("to-eyr", pure)]
    #[example("math/to-eyr { 4 - 1 * 2 }", "{ 4 1 2 * - }")]
    fn to_postfix(formula: Series) -> Outcome<Items> {
        let mut postfix = Postfix(Items::default());
        infix::read(&mut postfix, &formula)?;
        Ok(postfix.0)
    }
);

struct Calc<'m, 'task>(&'m mut Machine<'task>);

impl Calc<'_, '_> {
    fn lookup(&self, word: &Word, formula: &Formula<'_>) -> Outcome {
        let in_math = || match self.0.root().get(&Word::new("math")) {
            Some(Value::Context(math)) => math.get(word).filter(Value::is_pure),
            _ => None,
        };
        self.0
            .lookup(word)
            .or_else(in_math)
            .ok_or_else(|| formula.error(format!("the word `{word}` is not bound")))
    }

    fn call(&mut self, word: &Word, formula: &mut Formula<'_>) -> Outcome {
        let callee = self.lookup(word, formula)?;
        let Some(arity) = callee.arity() else { return Ok(callee.into_plain()) };
        let mut arguments = Items::default();
        if let Some(block) = formula.take_block() {
            infix::read_each(self, block, |argument| Ok(arguments.push(argument)?))?;
        }
        if arguments.len() != arity {
            return Err(formula
                .error(format!("`{word}` takes {arity} argument(s) in brackets, not {}", arguments.len())));
        }
        self.0.call(&callee, arguments.drain(..))
    }
}

impl Dialect for Calc<'_, '_> {
    type Result = Value;

    fn precedence(name: &str) -> Option<u8> {
        match name {
            "_*" | "_/" => Some(2),
            "_+" | "_-" => Some(1),
            _ => None,
        }
    }

    fn operand(&mut self, token: &Value, formula: &mut Formula<'_>) -> Outcome {
        match token {
            Value::Integer(_) | Value::Decimal(_) => Ok(token.clone()),
            Value::Word(word) => self.call(word, formula),
            _ if let Some(word) = token.as_token(Form::Get) => self.lookup(word, formula),
            _ => Err(formula.unexpected(token, "an operand")),
        }
    }

    fn apply(&mut self, operator: Operator<'_>, left: Value, right: Value) -> Outcome {
        match operator.name {
            "_+" => add(&left, &right),
            "_-" => subtract(&left, &right),
            "_*" => multiply(&left, &right),
            _ => divide(&left, &right),
        }
    }

    fn empty(&mut self) -> Value {
        Value::Void
    }
}

struct Postfix(Items);

impl Dialect for Postfix {
    type Result = ();

    fn precedence(name: &str) -> Option<u8> {
        Calc::precedence(name)
    }

    fn operand(&mut self, token: &Value, formula: &mut Formula<'_>) -> Outcome<()> {
        match token {
            Value::Word(_) if let Some(arguments) = formula.take_block() => {
                infix::read_each(self, arguments, Ok)?
            }
            Value::Word(_) | Value::Integer(_) | Value::Decimal(_) => {}
            _ if token.as_token(Form::Get).is_some() => {}
            _ => return Err(formula.unexpected(token, "an operand")),
        }
        Ok(self.0.push(token.clone())?)
    }

    fn apply(&mut self, operator: Operator<'_>, (): (), (): ()) -> Outcome<()> {
        Ok(self.0.push(operator.token.clone())?)
    }

    fn empty(&mut self) {}
}
