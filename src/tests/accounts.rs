//! After any mix of calls, drops and engines, each account equals a recount of what its owner keeps.

use proptest::collection::vec;
use proptest::prelude::*;

use super::seeded;
use crate::budget::Account;
use crate::context::collector;
use crate::{Context, Engine, Limits, Value};

/// The unit of all that is kept. Code, words and contexts together take less than half of one.
const UNIT: usize = 1 << 20;
const RULES: &str =
    "kept: { }  keep: fn { x } { append! x 'kept  1 }  ignore: fn { x } { knot: closure { } { x }  1 }";

struct Tenant {
    context: Context,
    account: Account,
    /// What the host has been given by it, and still holds.
    results: Vec<Value>,
}

impl Tenant {
    fn new(engine: &mut Engine) -> Self {
        let context = engine.sandbox_with(&engine.context(), Limits::default().max_memory(6 * UNIT), ());
        engine.eval_in::<()>(&context, RULES).unwrap();
        Self { account: context.0.charge.account().unwrap(), context, results: Vec::new() }
    }

    fn recount(&self) -> usize {
        let kept = self.context.get::<Value>("kept").unwrap();
        self.results.iter().chain([&kept]).map(|value| value.0.weight().unwrap()).sum()
    }
}

struct Host {
    tenants: [Tenant; 2],
    account: Account,
    engine: Engine,
}

impl Host {
    fn new() -> Self {
        let mut engine = Engine::new();
        engine.register("nest", || Engine::new().eval::<usize>("length? range 1 100000"));
        let account = engine.machine().account.clone();
        Self { tenants: [(); 2].map(|()| Tenant::new(&mut engine)), account, engine }
    }
}

fn units(bytes: usize) -> usize {
    (bytes + UNIT / 2) / UNIT
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn each_account_equals_a_recount(steps in vec((0..2usize, 0..2usize, 0..10), 0..40)) {
        let (mut hosts, mut closed) = ([Host::new(), Host::new()], Vec::new());
        for (host, tenant, action) in steps {
            let Host { engine, tenants, .. } = &mut hosts[host];
            let Tenant { context, results, .. } = &mut tenants[tenant];
            // A call may be refused, and the accounts must be right then too.
            match action {
                0 | 1 => drop(engine.call::<()>(context, "keep", ("x".repeat(UNIT),))),
                2 => drop(engine.call::<()>(context, "ignore", ("x".repeat(UNIT),))),
                3 => drop(engine.eval_in::<()>(context, &format!(r#"keep repeat "y" {UNIT}"#))),
                4 => results.extend(engine.eval_in(context, &format!(r#"repeat "z" {UNIT}"#))),
                5 => results.clear(),
                6 => drop(engine.eval_in::<()>(context, "kept:: { }  nest")),
                7 => drop(engine.eval_in::<()>(context, r#"private { s:: "s"  forever { s:: s ++ s } }"#)),
                8 => closed.push(std::mem::replace(&mut tenants[tenant], Tenant::new(engine)).account),
                _ => closed.push(std::mem::replace(&mut hosts[host], Host::new()).account),
            }
            collector::collect_all();
            for host in &hosts {
                let recounts = host.tenants.each_ref().map(|tenant| units(tenant.recount()));
                prop_assert_eq!(host.tenants.each_ref().map(|tenant| units(tenant.account.used())), recounts);
                prop_assert_eq!(units(host.account.used()), recounts.iter().sum::<usize>());
            }
            prop_assert!(closed.iter().all(|account| units(account.used()) == 0));
        }
        closed.extend(hosts.map(|host| host.account));
        prop_assert_eq!(closed.iter().map(Account::used).sum::<usize>(), 0);
    }
}
