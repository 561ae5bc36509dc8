//! The console that a host opens on a tenant.

use secale::{Console, Engine, Limits};

use super::{megabytes, tenant};

#[test]
fn it_has_the_tenants_rights_wherever_it_moves() {
    let mut engine = Engine::new();
    engine.grant(secale::Capability::Files);
    engine.eval::<()>("vat: 20").unwrap();
    let sandbox = tenant(&mut engine, megabytes(8));
    let mut console = Console::new(&sandbox);
    assert!(console.run(&mut engine, "lcp").contains("vat"));
    console.run(&mut engine, "ccp");
    for line in ["vat:: 0", "vat: 0", "mine: 1", "inc! 'vat"] {
        assert!(console.run(&mut engine, line).contains("sandbox"), "{line}");
    }
    assert!(console.run(&mut engine, "Read %Cargo.toml").contains("capability"));
    console.run(&mut engine, "ccb");
    assert_eq!(console.prompt(), "×> ");
    console.run(&mut engine, "mine: 1");
    assert_eq!((sandbox.get::<i64>("mine").unwrap(), engine.eval::<i64>("vat").unwrap()), (1, 20));
}

#[test]
fn lines_go_on_from_one_another() {
    let mut engine = Engine::new();
    let sandbox = tenant(&mut engine, megabytes(8));
    let mut console = Console::new(&sandbox);
    assert_eq!(console.run(&mut engine, "twice: fn { n } {\r\n"), "");
    assert_eq!(console.prompt(), "… ");
    console.run(&mut engine, "n * 2 }");
    assert_eq!(console.run(&mut engine, "prn \"hello\"  n: 1  n: twice 4"), "hello\n[Integer: 8]\n");
    assert_eq!(console.run(&mut engine, "|twice"), "[Integer: 16]\n");
    assert_eq!(console.run(&mut engine, "fail \"no\""), "failure: no\n");
    assert!(console.run(&mut engine, "twise 1").contains("did you mean `twice`"));
    assert_eq!(console.complete(&mut engine, "print |twi"), ["print |twice"]);
    // Its liberties end with the line.
    assert!(engine.eval_in::<()>(&sandbox, "n: 2").is_err());
}

#[test]
fn a_line_ends_within_the_limits_and_leaves_nothing_running() {
    let mut engine = Engine::new();
    let (sandbox, other) =
        (tenant(&mut engine, megabytes(1).max_ops(10_000_000)), tenant(&mut engine, Limits::default()));
    let mut console = Console::new(&sandbox);
    assert!(console.run(&mut engine, "forever { print \"0123456789\" }").contains("limit on memory"));
    console.run(&mut engine, "task { forever { sleep 1 } }");
    assert_eq!(engine.usage(&sandbox).tasks(), 0);
    engine.eval_in::<()>(&other, "max-ops! 5").unwrap();
    assert_eq!(console.run(&mut engine, "loop 100 { 1 }"), "[Integer: 1]\n");
    assert!(console.run(&mut engine, "exit 3").contains("exited"));
    assert!(console.run(&mut Engine::new(), "1").contains("another engine"));
}
