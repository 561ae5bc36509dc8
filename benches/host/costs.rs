//! What a host pays for an engine, a sandbox, a call, async lookups and loading, beside what Rhai takes.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use secale::Engine;

fn engine(c: &mut Criterion) {
    c.bench_function("engine/secale", |b| b.iter(Engine::new));
    c.bench_function("engine/rhai", |b| b.iter(rhai::Engine::new));
}

/// Rhai has no sandbox. The nearest thing is a new scope that holds the shared constant.
fn sandbox(c: &mut Criterion) {
    let mut engine = Engine::new();
    let shared = engine.context();
    shared.set("rate", 5).unwrap();
    c.bench_function("sandbox/secale", |b| b.iter(|| engine.sandbox(&shared)));

    let mut shared = rhai::Scope::new();
    shared.push_constant("rate", 5_i64);
    c.bench_function("sandbox/rhai", |b| b.iter(|| shared.clone()));
}

fn call(c: &mut Criterion) {
    let mut engine = Engine::new();
    engine.context().set("rate", 5).unwrap();
    let tenant = engine.sandbox(&engine.context());
    engine.eval_in::<()>(&tenant, "price: fn { count } { count * rate }").unwrap();
    c.bench_function("call/secale", |b| {
        b.iter(|| engine.call::<i64>(&tenant, "price", (black_box(10),)).unwrap())
    });

    let (engine, mut scope) = (rhai::Engine::new(), rhai::Scope::new());
    scope.push_constant("rate", 5_i64);
    let rules = engine.compile("fn price(count) { count * rate }").unwrap();
    c.bench_function("call/rhai", |b| {
        b.iter(|| engine.call_fn::<i64>(&mut scope, &rules, "price", (black_box(10_i64),)).unwrap())
    });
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

criterion_group!(benches, engine, sandbox, call, lookups, loader);
criterion_main!(benches);
