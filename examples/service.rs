//! A web service that prices items by each tenant's own, untrusted rules.
//!
//! An engine stays on its thread, so each worker thread has one, with a sandbox for every tenant. The server hands
//! requests to the workers in turn. A rule that waits for the database holds up nobody, and nor does one that runs away.
//!
//! With no argument it starts, asks itself a few questions and ends. With an address it serves there:
//! `cargo run --example service 127.0.0.1:8080`, and then `curl 127.0.0.1:8080/bulk/price/7`.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use secale::{Caller, Engine, Error, Limits};
use tokio::sync::{mpsc, oneshot};

const WORKERS: usize = 2;

/// A closure, so that a tenant's own `vat` cannot take the place of this one.
const SHARED_RULES: &str = "vat: 20  gross: closure { net } { net * ( 100 + vat ) // 100 }";

const TENANTS: [(&str, &str); 4] = [
    ("plain", "price: fn { id } { gross lookup id }"),
    ("bulk", r"price: fn { id } { map\tasks [ id id + 1 ] 2 ?lookup |sum |gross }"),
    ("runaway", "price: fn { id } { forever { } }"),
    ("picky", r#"price: fn { id } { fail "not for sale at " ++ tenant }"#),
];

struct Tenant(&'static str);

type Reply = (StatusCode, String);
type Job = (String, i64, oneshot::Sender<Reply>);

struct Workers {
    queues: Vec<mpsc::Sender<Job>>,
    next: AtomicUsize,
}

/// Stands in for a database.
async fn lookup(id: i64) -> Result<i64, &'static str> {
    tokio::time::sleep(Duration::from_millis(20)).await;
    id.checked_mul(100).filter(|&cents| cents > 0).ok_or("no such item")
}

async fn work(mut jobs: mpsc::Receiver<Job>) -> Result<(), Error> {
    let mut engine = Engine::new();
    engine.register_async("lookup", lookup);
    engine.register("tenant", |caller: &mut Caller| caller.data::<Tenant>().map(|tenant| tenant.0));
    engine.eval::<()>(SHARED_RULES)?;

    let limits = Limits::default().max_ops(100_000).max_memory(8 << 20).timeout(Duration::from_secs(5));
    let mut tenants = HashMap::new();
    for (name, rules) in TENANTS {
        let sandbox = engine.sandbox_with(&engine.context(), limits, Tenant(name));
        let rules = engine.load(&format!("{name}.rye"), rules)?;
        engine.run_in::<()>(&sandbox, &rules)?;
        tenants.insert(name, sandbox);
    }

    while let Some((tenant, id, reply)) = jobs.recv().await {
        let price = tenants.get(&*tenant).map(|tenant| engine.call_async::<i64>(tenant, "price", (id,)));
        tokio::task::spawn_local(async move {
            let Some(price) = price else {
                return reply.send((StatusCode::NOT_FOUND, "no such tenant".into()));
            };
            reply.send(match price.await {
                Ok(cents) => (StatusCode::OK, cents.to_string()),
                Err(error) => (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()),
            })
        });
    }
    Ok(())
}

fn start_worker() -> std::io::Result<mpsc::Sender<Job>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let (queue, jobs) = mpsc::channel(256);
    std::thread::spawn(move || {
        tokio::task::LocalSet::new().block_on(&runtime, work(jobs)).expect("the rules load")
    });
    Ok(queue)
}

async fn price(
    State(workers): State<Arc<Workers>>,
    Path((tenant, id)): Path<(String, i64)>,
) -> Result<Reply, StatusCode> {
    let (reply, answer) = oneshot::channel();
    let queue = &workers.queues[workers.next.fetch_add(1, Ordering::Relaxed) % WORKERS];
    queue.send((tenant, id, reply)).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    answer.await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)
}

fn ask(server: SocketAddr, path: &str) -> std::io::Result<String> {
    let (mut stream, mut response) = (TcpStream::connect(server)?, String::new());
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut response)?;
    Ok(response.rsplit("\r\n").next().unwrap_or_default().to_owned())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let queues = (0..WORKERS).map(|_| start_worker()).collect::<Result<_, _>>()?;
    let workers = Arc::new(Workers { queues, next: AtomicUsize::new(0) });
    let app =
        axum::Router::new().route("/{tenant}/price/{id}", axum::routing::get(price)).with_state(workers);

    let address = std::env::args().nth(1);
    let listener = tokio::net::TcpListener::bind(address.as_deref().unwrap_or("127.0.0.1:0")).await?;
    let server = listener.local_addr()?;
    let serving = tokio::spawn(axum::serve(listener, app).into_future());
    if address.is_some() {
        return serving.await?;
    }
    let questions = [
        ("/runaway/price/7", "limit on operations"),
        ("/plain/price/7", "840"),
        ("/bulk/price/7", "1800"),
        ("/plain/price/0", "no such item"),
        ("/picky/price/7", "not for sale at picky"),
    ];
    for (path, expected) in questions {
        let answer = tokio::task::spawn_blocking(move || ask(server, path)).await??;
        println!("{path}: {answer}");
        assert!(answer.contains(expected));
    }
    Ok(())
}
