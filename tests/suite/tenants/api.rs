//! Sandboxes with data, modules, reloading, importers, seeds, warnings, and host types that behave as collections.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use secale::{Caller, Engine, Error, ErrorKind, HostType, IntoValue, Limits, Object, Value};

struct Tenant(i64);

#[test]
fn a_sandbox_has_its_own_limits_and_data() {
    let mut engine = Engine::new();
    engine.set_limits(Limits::default().max_ops(10_000));
    engine.register("who", |caller: &mut Caller| caller.data::<Tenant>().map(|tenant| tenant.0));
    let strict =
        engine.sandbox_with(&engine.context(), Limits::default().max_ops(100).max_depth(5), Tenant(7));
    let lax = engine.sandbox_with(&engine.context(), Limits::default().max_ops(1 << 40), Tenant(8));
    let inner = engine.sandbox(&strict);
    for (context, code) in [
        (&strict, "loop 500 { 1 }"),
        (&inner, "loop 500 { 1 }"),
        (&strict, "f: does { f }  f"),
        (&lax, "loop 50000 { 1 }"),
    ] {
        assert_eq!(engine.eval_in::<()>(context, code).unwrap_err().kind(), ErrorKind::Limit, "{code}");
    }
    engine.eval_in::<()>(&lax, "loop 500 { 1 }").unwrap();
    engine.context().set("other", &lax).unwrap();
    assert_eq!(
        engine
            .eval_in::<Vec<i64>>(&strict, r"[ who  do\inside other { who }  do\inside parent? { who } ]")
            .unwrap(),
        [7; 3]
    );
    assert_eq!(engine.eval_in::<i64>(&inner, "who").unwrap(), 7);
    assert_eq!(engine.eval::<Option<i64>>(r"do\inside other { who }").unwrap(), None);
}

#[cfg(feature = "serde")]
#[test]
fn a_context_is_a_module() -> Result<(), Error> {
    use secale::Serde;

    #[derive(serde::Serialize, serde::Deserialize)]
    struct Size {
        width: i64,
    }

    let mut engine = Engine::new();
    let (shared, size) = (engine.context(), Serde(Size { width: 3 }));
    let shapes = shared.child();
    shapes.set(
        "area",
        Value::function("area size", "Squares a width.", |size: Serde<Size>| size.0.width.pow(2)),
    )?;
    shapes.set("half", Value::function("half length", "Halves it.", |length: i64| length / 2))?;
    shared.set("shapes", shapes)?;
    assert_eq!(engine.call::<i64>(&shared, "shapes/area", (size,))?, 9);
    let message = engine.eval::<i64>(r#"shapes/half "x""#).unwrap_err().message().to_owned();
    assert_eq!(message, "`half` wants integer as argument 1 (`length`), but is given string");
    let help: String = engine.eval("capture-stdout { help ?shapes/area }")?;
    assert!(help.contains("area size") && help.contains("Squares a width."), "{help}");

    engine.eval::<()>("shop: context { rate: 3  sizes: d{ small 1 }  price: fn { n } { n * rate } }")?;
    assert_eq!(
        (engine.call::<i64>(&shared, "shop/price", (2,))?, shared.get::<i64>("shop/sizes/small")?),
        (6, 1)
    );
    assert!(shared.get::<i64>("shop/rate/x").unwrap_err().message().contains("no `x`"));
    Ok(())
}

#[test]
fn a_module_is_there_before_any_script_has_named_it() -> Result<(), Error> {
    let orphan = Engine::new().context();
    assert_eq!(
        orphan.get::<Value>("config").map_err(|error| error.kind()).err(),
        Some(ErrorKind::Runtime),
        "the engine is gone"
    );
    let mut engine = Engine::new();
    assert_eq!(engine.context().get::<Value>("config")?.type_name(), "context");
    assert_eq!(engine.call::<f64>(&engine.context(), "math/sqrt", (9,))?, 3.0);
    let isolated = engine.context().isolated(["contexts", "context"])?;
    assert_eq!(
        engine.eval_in::<HashMap<String, i64>>(&isolated, "contexts/to-dict context { a: 1 }")?["a"],
        1
    );
    Ok(())
}

#[test]
fn a_reload_binds_anew_or_changes_nothing() -> Result<(), Error> {
    let mut engine = Engine::new();
    let entity = engine.sandbox(&engine.context());
    entity.set("id", 1)?;
    let mut reload = |source: &str| {
        let script = engine.load("entity.rye", source)?;
        let outcome = engine.reload(&entity, &script);
        Ok::<_, Error>((
            outcome.is_ok(),
            engine.eval_in::<String>(&entity, r"mold [ speed top lives act lc\data ]")?,
        ))
    };
    let first = "speed: 1  const 'top 2  var 'lives 3  act: does { speed }  on-change 'lives { inc! 'speed }";
    let state = |numbers: &str| format!("{{ {numbers} {{ id speed top lives act }} }}");
    assert_eq!(reload(first)?, (true, state("1 2 3 1")));
    assert_eq!(reload(&format!("{first}  dec! 'lives"))?, (true, state("2 2 2 2")));
    assert_eq!(reload("speed: 5  const 'top 6")?, (true, state("5 6 2 5")));
    for broken in
        ["speed: 9  new: 1  unset! 'lives  oops", "speed: 8  speed: 9", "speed: 9  id: 2", "speed: 9  fail 1"]
    {
        assert_eq!(reload(broken)?, (false, state("5 6 2 5")), "{broken}");
    }
    assert!(engine.eval_in::<()>(&entity, "speed: 7").is_err());
    Ok(())
}

#[test]
fn an_importer_serves_sandboxes_and_names_its_sources() {
    let sources = [("rates.rye", "vat: 22"), ("bad.rye", "1\nnowhere"), ("self.rye", "Import %self.rye")];
    let sources = HashMap::from(sources.map(|(name, source)| (name.to_owned(), source.to_owned())));
    let mut engine = Engine::new();
    engine.set_importer(move |name: &str| sources.get(name).cloned());
    let tenant = engine.sandbox(&engine.context());
    assert_eq!(engine.eval_in::<i64>(&tenant, "Import %rates.rye  vat").unwrap(), 22);
    let mut error = |code| engine.eval_in::<()>(&tenant, code).unwrap_err().to_string();
    assert!(error("Import %bad.rye").starts_with("bad.rye:2:1"));
    assert!(error("Import %Cargo.toml").contains("cannot import Cargo.toml"));
    assert!(error("Import %self.rye").contains("depth of imports"));
}

#[test]
fn each_sandbox_has_a_stream_of_random_numbers() {
    let draws = |seed, noise| {
        let mut engine = Engine::new();
        engine.set_seed(seed);
        let (first, second) = (engine.sandbox(&engine.context()), engine.sandbox(&engine.context()));
        let code = r"mold [ random\integer 1000000  random\decimal 1  randomize range 1 9  sample range 1 99 3  random range 1 99 ]";
        let drawn = engine.eval_in::<String>(&first, code).unwrap();
        engine.eval_in::<()>(&first, &format!(r"loop {noise} {{ random\integer 9 }}")).unwrap();
        (drawn, engine.eval_in::<String>(&second, code).unwrap())
    };
    let (first, second) = draws(7, 1);
    assert_ne!(first, second);
    assert_eq!(draws(7, 50), (first.clone(), second));
    assert_ne!(draws(8, 1).0, first);
}

#[test]
fn warnings_go_to_the_callback_once_for_each_place() {
    let (mut engine, warnings) = (Engine::new(), Rc::new(RefCell::new(Vec::new())));
    let list = warnings.clone();
    engine.on_warning(move |warning: &Error| {
        list.borrow_mut().push((warning.kind(), warning.location().map(|at| at.column())))
    });
    engine.eval::<()>(r#"f: fn { a } { a < 9 }  loop 200 { f 1  f "10" }  "a" < "b""#).unwrap();
    engine.register_method("money", "two words", |_: Value| 1);
    assert_eq!(*warnings.borrow(), [(ErrorKind::Warning, Some(17)), (ErrorKind::Warning, None)]);
}

struct Money(Cell<i64>);

impl HostType for Money {
    const KIND: &str = "money";

    fn read_field(&self, name: &str) -> Option<Value> {
        (name == "cents").then(|| self.0.get().into_value().unwrap())
    }

    fn write_field(&self, _: &str, value: Value) -> Result<(), Error> {
        value.to().map(|cents| self.0.set(cents))
    }

    fn walk_items(&self) -> Option<Vec<Value>> {
        [self.0.get() / 100, self.0.get() % 100].map(|part| part.into_value().ok()).into_iter().collect()
    }
}

#[test]
fn a_host_type_has_fields_items_operators_and_methods_of_any_name() {
    let mut engine = Engine::new();
    engine.register("money", |cents: i64| Money(cents.into()));
    engine.register_method("money", "+", |a: Object<Money>, b: Object<Money>| {
        Money((a.0.get() + b.0.get()).into())
    });
    engine.register_method("money", "_*", |times: i64, b: Object<Money>| Money((times * b.0.get()).into()));
    engine.register_method("money", "<", |a: Object<Money>, b: Object<Money>| a.0.get() < b.0.get());
    engine.register_method("money", "double", |a: Object<Money>| a.0.get() * 2);
    engine.register_method("money", "length?", |_: Object<Money>| 99);
    engine.eval::<()>("price: money 250  add: fn { a b } { a + b }").unwrap();
    for (code, expected) in [
        (r#"[ price/cents  price -> "cents"  price -> 'cents  price -> 1 ]"#, "{ 250 250 250 50 }"),
        ("map price { + 1 }", "{ 3 51 }"),
        ("n:: 0  for price { + n ::n }", "52"),
        ("loop 100 { add 1 2 }  loop 100 { add price price |-> 'cents }", "500"),
        ("[ 3 * price |-> 'cents  apply ?_+ [ price price ] |-> 'cents ]", "{ 750 500 }"),
        ("[ price < money 300  price < money 200  price = price  1 + 2 ]", "{ true false true 3 }"),
        (
            "[ price .double  length? price  length? { 1 2 }  is-error double 1  is-error price - 1 ]",
            "{ 500 99 2 true true }",
        ),
        (
            r#"update! price 'cents 1  update! 'price "cents" price/cents + 1  [ price/cents  is-error update! price 'cents "x" ]"#,
            "{ 2 true }",
        ),
    ] {
        assert_eq!(engine.eval::<String>(&format!("mold do {{ {code} }}")).unwrap(), expected, "{code}");
    }
    assert!(engine.eval::<()>("price/euros").unwrap_err().message().contains("no field `euros`"));
}
