//! Making functions, taking them apart and applying them.

use std::rc::Rc;

use crate::eval::{Callable, Machine, Outcome, Signal, failure, words, wrong_type};
use crate::value::{Bracket, Context, Form, Function, Home, Items, Partial, Series, Value, Word};

words!(
    const FAMILY: Family = Family::new("Functions", Module::Base);

    /// Makes a function. Its calls see the words of whoever calls it.
    #[word("fn", pure, names("spec"), code("body"))]
    #[example("double: fn { n } { n * 2 }  double 21", "42")]
    fn function(spec: Series, body: Series) -> Outcome<Function> {
        Function::from_spec(spec, body, Home::Caller)
    }

    /// Makes a function of no arguments.
    #[word("does", pure, code("body"))]
    #[example("answer: does { 42 }  answer", "42")]
    fn does(body: Series) -> Outcome<Function> {
        function(Series::default(), body)
    }

    /// Makes a function of one argument, which is only injected.
    #[word("fn1", pure, code("body"))]
    #[example("double: fn1 { * 2 }  double 21", "42")]
    fn function_of_one(body: Series) -> Outcome<Function> {
        function(vec![Value::Void].into(), body)
    }

    /// Makes a pure function, which sees only its arguments and pure words.
    #[word("pfn", pure, names("spec"), code("body"))]
    #[example("f: pfn { } { print 1 }  try { f } |status?", "5")]
    fn pure_function(spec: Series, body: Series) -> Outcome<Function> {
        let mut made = function(spec, body)?;
        made.pure = true;
        Ok(made)
    }

    /// Makes a function whose calls see the context in which it was made.
    #[word("closure" | "fn\\cc", pure, strict_types, names("spec"), code("body"))]
    #[example("next-id: private { id: 0  closure { } { inc! 'id } }  next-id  next-id", "2")]
    fn closure(m: &mut Machine, spec: Series, body: Series) -> Outcome<Function> {
        function_in(spec, m.context().clone(), body)
    }

    /// Makes a function whose calls are children of a context.
    #[word("fn\\in", pure, strict_types, names("spec"), code("body"))]
    #[example(r"root: fn\in { n } math { sqrt n }  root 9", "3.0")]
    fn function_in(spec: Series, context: Context, body: Series) -> Outcome<Function> {
        Function::from_spec(spec, body, Home::Below(context))
    }

    /// Makes a function that runs directly in a context.
    #[word("fn\\inside", pure, strict_types, names("spec"), code("body"))]
    #[example(r"c: context { }  keep-it: fn\inside { n } c { }  keep-it 5  c/n", "5")]
    fn function_inside(spec: Series, context: Context, body: Series) -> Outcome<Function> {
        Function::from_spec(spec, body, Home::Inside(context))
    }

    /// Makes a function that runs directly in the context in which it was made.
    #[word("modder", strict_types, names("spec"), code("body"))]
    #[example("total: 0  add: modder { n } { total:: total + n }  add 5  total", "5")]
    fn modder(m: &mut Machine, spec: Series, body: Series) -> Outcome<Function> {
        function_inside(spec, m.context().clone(), body)
    }

    /// Makes a closure whose first parameter is not an argument, but gets the context that it is called from.
    #[word("fn\\caller", strict_types, names("spec"), code("body"))]
    #[example(
        r"m: context { run: fn\caller { from b } { do\inside from b } }  private { a: 1  m/run { a } }",
        "1"
    )]
    fn function_of_caller(m: &mut Machine, spec: Series, body: Series) -> Outcome<Partial> {
        let inner = closure(m, spec.clone(), body)?;
        let count =
            inner.arity.checked_sub(1).ok_or_else(|| failure!("the spec needs a word for the caller"))?;
        // A partial calls its function below the caller's context, even when a path leads to it. That function
        // is `apply inner [ parent? ?a ?b ]`, with the built-ins as values so that no caller can shadow them.
        let builtin = |name| m.root().get(&Word::new(name)).unwrap_or_default();
        let fetch = |parameter: &Value| match parameter {
            Value::Word(word) => Value::token(Form::Get, word.clone()),
            unnamed => unnamed.clone(),
        };
        let arguments = std::iter::once(builtin("parent?")).chain(spec.iter().skip(1).take(count).map(fetch));
        let arguments = Series::new(Items::collect(arguments)?, Bracket::Square);
        let outer = function(spec.skip(1), vec![builtin("apply"), inner.into(), arguments.into()].into())?;
        partial(outer.into(), Series::default())
    }

    /// Gives a function's block of parameters.
    #[word("fn\\spec?", pure)]
    #[example(r"fn\spec? fn { a b } { a }", "{ a b }")]
    fn spec(function: Rc<Function>) -> Series {
        function.spec.clone()
    }

    /// Gives a function's body.
    #[word("fn\\body?", pure)]
    #[example(r"fn\body? fn { a b } { a }", "{ a }")]
    fn body(function: Rc<Function>) -> Series {
        function.body.clone()
    }

    /// Calls a function with the items of a block, which are not evaluated.
    #[word("apply", pure)]
    #[example("apply ?_+ { 1 2 }", "3")]
    fn apply(m: &mut Machine, function: Callable, arguments: Series) -> Outcome {
        match function.0.arity() {
            Some(arity) if arity > arguments.len() => Err(Signal::error(format!(
                "the function takes {arity} arguments, but is given {}",
                arguments.len()
            ))),
            _ => m.call(&function.0, arguments.iter().cloned()),
        }
    }

    /// Fixes some arguments of a function. Each `_` stays open.
    #[word("partial", pure)]
    #[example("halve: partial ?_/ { _ 2 }  halve 5", "2.5")]
    fn partial(function: Value, arguments: Series) -> Outcome<Partial> {
        let arity = function.arity().filter(|_| !matches!(function, Value::Partial(_)));
        let arity = arity.ok_or_else(|| wrong_type("function", "function or builtin", &function))?;
        let arguments =
            Items::collect((0..arity).map(|index| arguments.get(index).cloned().unwrap_or_default()))?;
        Ok(Partial::new(function, arguments.into()))
    }

    /// Adds a generic method: a capitalised word that is chosen by the kind of its first argument.
    #[word("method", strict_types)]
    #[example("method 'time 'Era fn { t } { \"modern\" }  Era now", r#""modern""#)]
    fn method(m: &mut Machine, kind: Word, name: Word, function: Value) -> Value {
        m.define_method(kind, name, function.clone());
        function
    }
);
