//! What a host pays for an engine, a sandbox, a call, a snapshot, async lookups and loading, beside Rhai and mlua.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use secale::{Engine, Limits};

fn engine(c: &mut Criterion) {
    c.bench_function("engine/secale", |b| b.iter(Engine::new));
    c.bench_function("engine/rhai", |b| b.iter(rhai::Engine::new));
    c.bench_function("engine/mlua", |b| b.iter(mlua::Lua::new));
}

/// Neither of the others has a sandbox. The nearest thing is a scope or a table that shows the shared constant.
fn sandbox(c: &mut Criterion) {
    let mut engine = Engine::new();
    let shared = engine.context();
    shared.set("rate", 5).unwrap();
    c.bench_function("sandbox/secale", |b| b.iter(|| engine.sandbox(&shared)));

    let mut shared = rhai::Scope::new();
    shared.push_constant("rate", 5_i64);
    c.bench_function("sandbox/rhai", |b| b.iter(|| shared.clone()));

    let (lua, link) = lua_with_rate();
    c.bench_function("sandbox/mlua", |b| b.iter(|| lua_environment(&lua, &link)));
}

/// With the metatable that leads to its globals.
fn lua_with_rate() -> (mlua::Lua, mlua::Table) {
    let lua = mlua::Lua::new();
    let link = lua.load("rate = 5  return { __index = _G }").eval().unwrap();
    (lua, link)
}

fn lua_environment(lua: &mlua::Lua, link: &mlua::Table) -> mlua::Table {
    let environment = lua.create_table().unwrap();
    environment.set_metatable(Some(link.clone())).unwrap();
    environment
}

fn call(c: &mut Criterion) {
    let mut engine = Engine::new();
    engine.context().set("rate", 5).unwrap();
    let tenant = engine.sandbox(&engine.context());
    engine.eval_in::<()>(&tenant, "price: fn { count } { count * rate }").unwrap();
    c.bench_function("call/secale", |b| {
        b.iter(|| engine.call::<i64>(&tenant, "price", (black_box(10),)).unwrap())
    });

    let price = engine.function::<(i64,), i64>(&tenant, "price").unwrap();
    c.bench_function("call/secale-handle", |b| b.iter(|| price.call(&mut engine, (black_box(10),)).unwrap()));

    let (lua, link) = lua_with_rate();
    let rules = lua.load("return function(count) return count * rate end");
    let price: mlua::Function = rules.set_environment(lua_environment(&lua, &link)).eval().unwrap();
    c.bench_function("call/mlua", |b| b.iter(|| price.call::<i64>(black_box(10)).unwrap()));

    let (engine, mut scope) = (rhai::Engine::new(), rhai::Scope::new());
    scope.push_constant("rate", 5_i64);
    let rules = engine.compile("fn price(count) { count * rate }").unwrap();
    c.bench_function("call/rhai", |b| {
        b.iter(|| engine.call_fn::<i64>(&mut scope, &rules, "price", (black_box(10_i64),)).unwrap())
    });
}

/// A tenant with a few rules and a little state is saved, and restored in another engine. Neither of the others can do this.
fn snapshot(c: &mut Criterion) {
    const RULES: &str = r#"discounts: d{ gold 20 silver 10 }  recent: ref range 1 20  currency #= "EUR"
        next-id: private { id: 0  closure { } { inc! 'id } }
        shop: context { name: "Mill"  stock: { "rye" "oats" "barley" } }
        price: fn { count level } { count * rate * ( 100 - ( discounts -> level ) ) // 100 }"#;
    let [mut old, mut new] = [Engine::new(), Engine::new()];
    let tenant = old.sandbox(&old.context());
    old.eval_in::<()>(&tenant, RULES).unwrap();
    c.bench_function("snapshot-and-restore/secale", |b| {
        b.iter(|| {
            let moved = new.sandbox(&new.context());
            new.restore(&moved, &old.snapshot(&tenant).unwrap()).unwrap();
            moved
        })
    });
}

/// A tenant that has little room left makes garbage, alone and beside 200,000 contexts of another tenant.
fn neighbour(c: &mut Criterion) {
    let mut group = c.benchmark_group("nearly-full");
    for (name, contexts) in [("alone", 0), ("beside-neighbour", 200_000)] {
        let mut engine = Engine::new();
        let large = engine.sandbox(&engine.context());
        engine
            .eval_in::<()>(&large, &format!("all: replicate {contexts} {{ context {{ id: 1 }} }}"))
            .unwrap();
        let small = engine.sandbox_with(&engine.context(), Limits::default().max_memory(1 << 20), ());
        let words = "kept: range 1 50000  work: does { loop 1000 { private { f: closure { } { 1 }  items: range 1 1000  0 } } }";
        engine.eval_in::<()>(&small, words).unwrap();
        group.bench_function(name, |b| b.iter(|| engine.call::<()>(&small, "work", ()).unwrap()));
    }
    group.finish();
}

fn loader(c: &mut Criterion) {
    let (mut engine, source) = (Engine::new(), include_str!("../../stdlib/config.rye"));
    let mut group = c.benchmark_group("loader");
    group.throughput(Throughput::Bytes(source.len() as u64));
    group.bench_function("secale", |b| b.iter(|| engine.load("config.rye", source).unwrap()));
    group.finish();
}

/// 500 calls at once on one engine, each of which waits 50 ms for the host.
fn lookups(c: &mut Criterion) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let mut engine = Engine::new();
    engine.register_async("lookup", |id: i64| async move {
        tokio::time::sleep(Duration::from_millis(50)).await;
        id
    });
    engine.eval::<()>("handle: fn { id } { 1 + lookup id }").unwrap();
    c.benchmark_group("lookups").sample_size(10).bench_function("secale", |b| {
        b.iter(|| {
            tokio::task::LocalSet::new().block_on(&runtime, async {
                let start = |id| engine.call_async::<i64>(&engine.context(), "handle", (id,));
                let calls: Vec<_> = (0..500).map(start).map(tokio::task::spawn_local).collect();
                for (call, id) in calls.into_iter().zip(0..) {
                    assert_eq!(call.await.unwrap().unwrap(), id + 1);
                }
            })
        })
    });
}

criterion_group!(benches, engine, sandbox, call, snapshot, neighbour, lookups, loader);
criterion_main!(benches);
