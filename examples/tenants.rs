//! A service that prices orders by each tenant's own, untrusted rules.
//!
//! Every worker thread has one engine. The shared rules are loaded into it once, and each tenant gets a sandbox
//! below them. A tenant that runs away or tampers is stopped, and the others go on.

use std::time::Duration;

use secale::{Engine, Error, Limits};

const SHARED_RULES: &str = "
    unit-price: 250
    list-price: fn { count } { count * unit-price }
    less: fn { amount percent } { amount * ( 100 - percent ) // 100 }
";

const TENANTS: [(&str, &str); 6] = [
    ("runaway", "price: fn { count } { forever { } }"),
    ("plain", "price: fn { count } { list-price count }"),
    ("tamperer", "price: fn { count } { change! 1 'unit-price  list-price count }"),
    ("hoarder", r#"price: fn { count } { text:: "x" forever { text:: text ++ text } }"#),
    ("snoop", "price: fn { count } { length? Read %Cargo.toml }"),
    ("bulk", "price: fn { count } { less list-price count either count >= 10 { 20 } { 0 } }"),
];

const WORKERS: usize = 2;

fn main() -> Result<(), Error> {
    std::thread::scope(|scope| {
        let shares = TENANTS.chunks(TENANTS.len().div_ceil(WORKERS));
        let workers: Vec<_> = shares.map(|tenants| scope.spawn(|| serve(tenants))).collect();
        for worker in workers {
            worker
                .join()
                .expect("no script can make a worker panic")?
                .iter()
                .for_each(|line| println!("{line}"));
        }
        Ok(())
    })
}

/// Prices one order for each tenant, and tells how each went.
fn serve(tenants: &[(&str, &str)]) -> Result<Vec<String>, Error> {
    let mut engine = Engine::new();
    engine.eval::<()>(SHARED_RULES)?;
    engine.set_limits(Limits::default().max_ops(10_000).max_memory(16 << 20).timeout(Duration::from_secs(1)));

    let outcome = |&(name, rules): &(&str, &str)| match price(&mut engine, name, rules, 10) {
        Ok(cents) => format!("{name:>8}: {cents} cents"),
        Err(error) => format!("{name:>8}: stopped at {error}"),
    };
    Ok(tenants.iter().map(outcome).collect())
}

fn price(engine: &mut Engine, tenant: &str, rules: &str, count: u32) -> Result<i64, Error> {
    let sandbox = engine.sandbox(&engine.context());
    let rules = engine.load(&format!("{tenant}.rye"), rules)?;
    engine.run_in::<()>(&sandbox, &rules)?;
    engine.call(&sandbox, "price", (count,))
}
