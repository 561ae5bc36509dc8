//! A web service that prices items by each tenant's own, untrusted rules.
//!
//! An engine stays on its thread, so each worker thread has one, and each tenant lives on one worker. A rule that waits for
//! the database holds up nobody, and nor does one that runs away.
//!
//! | request | does |
//! | --- | --- |
//! | `GET /bulk/price/7` | calls the tenant's `price` |
//! | `PUT /admin/bulk/rules` | checks the rules in the body, and installs them if nothing is found |
//! | `GET /admin/bulk/bill` | tells what the tenant has used |
//! | `POST /admin/bulk/move` | moves the tenant to the next worker, with all its state |
//! | `POST /admin/bulk/console` | runs the line in the body, such as `lc` or `lcp`, in the tenant's context |
//!
//! With no argument it starts, asks itself a few questions and ends. With an address it serves there:
//! `cargo run --example service 127.0.0.1:8080`, and then `curl 127.0.0.1:8080/bulk/price/7`. A real service would put
//! `/admin` behind its login.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{get, post, put};
use secale::{AsyncCaller, Console, Context, Engine, Error, Limits};
use tokio::sync::{RwLock, mpsc, oneshot};

const WORKERS: usize = 2;

/// A closure, so that a tenant's own `vat` cannot take the place of this one.
const SHARED_RULES: &str = "vat: 20  gross: closure { net } { net * ( 100 + vat ) // 100 }";

const TENANTS: [(&str, &str); 4] = [
    ("plain", "sold: 0  price: fn { id } { inc! 'sold  gross lookup id }"),
    ("bulk", r"price: fn { id } { map\tasks [ id id + 1 ] 2 ?lookup |sum |gross }"),
    ("runaway", "price: fn { id } { forever { } }"),
    ("picky", r#"price: fn { id } { fail "not for sale" }"#),
];

type Name = &'static str;
type Refusal = (StatusCode, String);
type Reply<T = String> = Result<T, Refusal>;

fn refusal(error: Error) -> Refusal {
    let status = if error.limit().is_some() {
        StatusCode::TOO_MANY_REQUESTS
    } else {
        StatusCode::UNPROCESSABLE_ENTITY
    };
    (status, error.to_string())
}

/// What host functions know of their caller. No script can forge it.
struct Customer(Name);

/// Stands in for a database.
async fn lookup(caller: AsyncCaller, id: i64) -> Result<i64, String> {
    tokio::time::sleep(Duration::from_millis(20)).await;
    let customer = caller.data::<Customer>().map_or("nobody", |customer| customer.0);
    id.checked_mul(100).filter(|&cents| cents > 0).ok_or(format!("{customer} has no such item"))
}

/// What a worker thread has.
struct Worker {
    engine: Engine,
    tenants: HashMap<Name, Tenant>,
}

struct Tenant {
    context: Context,
    console: Console,
    /// The operations that it has used on earlier workers.
    earlier_ops: u64,
}

impl Worker {
    fn new() -> Result<Self, Error> {
        let mut engine = Engine::new();
        engine.register_async_with("lookup", lookup);
        engine.eval::<()>(SHARED_RULES)?;
        Ok(Self { engine, tenants: HashMap::new() })
    }

    /// Takes in a tenant, which has a snapshot unless it is new.
    fn admit(&mut self, name: Name, snapshot: Option<&[u8]>, earlier_ops: u64) -> Reply<()> {
        let limits = Limits::default().max_ops(100_000).max_memory(8 << 20).max_tasks(100);
        let context = (self.engine.tenant(&self.engine.context()))
            .limits(limits.timeout(Duration::from_secs(5)))
            .data(Customer(name))
            .output(std::io::sink())
            .on_report(move |report| eprintln!("{name}: {report}"))
            .build();
        if let Some(snapshot) = snapshot {
            self.engine.restore(&context, snapshot).map_err(refusal)?;
        }
        self.tenants.insert(name, Tenant { console: Console::new(&context), context, earlier_ops });
        Ok(())
    }

    /// The old rules stay if the new ones have a mistake, whether the check finds it or only running them does.
    fn install(&mut self, name: Name, rules: &str) -> Reply {
        let context = &self.tenants[name].context;
        let script = self.engine.load_in(context, &format!("{name}.rye"), rules).map_err(refusal)?;
        let findings: Vec<_> = self.engine.check(context, &script).iter().map(Error::to_string).collect();
        if !findings.is_empty() {
            return Err((StatusCode::UNPROCESSABLE_ENTITY, findings.join("\n")));
        }
        self.engine.reload(context, &script).map_err(refusal)?;
        Ok("installed".into())
    }

    fn ops_of(&self, name: Name) -> u64 {
        self.tenants[name].earlier_ops + self.engine.usage(&self.tenants[name].context).ops()
    }
}

type Job = Box<dyn FnOnce(&mut Worker) + Send>;

/// The way to a worker from any other thread.
struct Queue(mpsc::Sender<Job>);

impl Queue {
    fn start() -> std::io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
        let (queue, mut jobs) = mpsc::channel::<Job>(256);
        std::thread::spawn(move || {
            let mut worker = Worker::new().expect("the shared rules run");
            tokio::task::LocalSet::new().block_on(&runtime, async {
                while let Some(job) = jobs.recv().await {
                    job(&mut worker);
                }
            })
        });
        Ok(Self(queue))
    }

    /// Has the worker begin something, and gives the outcome. The worker goes on with other jobs while that waits.
    async fn begin<T: Send + 'static, F: Future<Output = Reply<T>> + 'static>(
        &self,
        begin: impl FnOnce(&mut Worker) -> F + Send + 'static,
    ) -> Reply<T> {
        let (reply, answer) = oneshot::channel();
        let job = move |worker: &mut Worker| {
            let outcome = begin(worker);
            tokio::task::spawn_local(async move { drop(reply.send(outcome.await)) });
        };
        // If the worker has gone, so has `reply`.
        drop(self.0.send(Box::new(job)).await);
        answer.await.unwrap_or(Err((StatusCode::SERVICE_UNAVAILABLE, "the worker has stopped".into())))
    }

    async fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Worker) -> Reply<T> + Send + 'static,
    ) -> Reply<T> {
        self.begin(|worker| std::future::ready(job(worker))).await
    }
}

struct Service {
    workers: Vec<Queue>,
    /// The number of each tenant's worker. Requests share the lock, and a move waits for them and takes it alone.
    homes: HashMap<Name, RwLock<usize>>,
}

impl Service {
    fn home_of(&self, name: &str) -> Reply<(Name, &RwLock<usize>)> {
        let (name, home) =
            self.homes.get_key_value(name).ok_or((StatusCode::NOT_FOUND, "no such tenant".into()))?;
        Ok((name, home))
    }

    async fn ask(&self, name: &str, job: impl FnOnce(&mut Worker, Name) -> Reply + Send + 'static) -> Reply {
        let (name, home) = self.home_of(name)?;
        let home = home.read().await;
        self.workers[*home].ask(move |worker| job(worker, name)).await
    }
}

type Shared = State<Arc<Service>>;

async fn price(State(service): Shared, Path((name, id)): Path<(String, i64)>) -> Reply {
    let (name, home) = service.home_of(&name)?;
    let home = home.read().await;
    let begin = move |worker: &mut Worker| {
        let call = worker.engine.call_async::<i64>(&worker.tenants[name].context, "price", (id,));
        async { call.await.map(|cents| cents.to_string()).map_err(refusal) }
    };
    service.workers[*home].begin(begin).await
}

async fn upload(State(service): Shared, Path(name): Path<String>, rules: String) -> Reply {
    service.ask(&name, move |worker, name| worker.install(name, &rules)).await
}

async fn bill(State(service): Shared, Path(name): Path<String>) -> Reply {
    let bill = |worker: &mut Worker, name| {
        let (ops, usage) = (worker.ops_of(name), worker.engine.usage(&worker.tenants[name].context));
        Ok(format!(
            "{} cents for {ops} operations; it holds {} KB",
            ops.div_ceil(10_000),
            usage.memory() >> 10
        ))
    };
    service.ask(&name, bill).await
}

async fn console(State(service): Shared, Path(name): Path<String>, line: String) -> Reply {
    let run = move |worker: &mut Worker, name| {
        let console = &mut worker.tenants.get_mut(name).expect("it is at home").console;
        Ok(console.run(&mut worker.engine, &line) + console.prompt())
    };
    service.ask(&name, run).await
}

/// The old worker keeps the tenant until the new one has it, so a move that fails loses nothing.
async fn relocate(State(service): Shared, Path(name): Path<String>) -> Reply {
    let (name, home) = service.home_of(&name)?;
    let mut home = home.write().await;
    let (old, new) = (*home, (*home + 1) % WORKERS);
    let pack = move |worker: &mut Worker| {
        Ok((worker.engine.snapshot(&worker.tenants[name].context).map_err(refusal)?, worker.ops_of(name)))
    };
    let (snapshot, ops) = service.workers[old].ask(pack).await?;
    service.workers[new].ask(move |worker| worker.admit(name, Some(&snapshot), ops)).await?;
    *home = new;
    service.workers[old].ask(move |worker| Ok(worker.tenants.remove(name).is_some())).await?;
    Ok(format!("it is on worker {new}"))
}

fn request(server: SocketAddr, line: &str, body: &str) -> std::io::Result<String> {
    let (mut stream, mut response) = (TcpStream::connect(server)?, String::new());
    write!(stream, "{line} HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len())?;
    stream.read_to_string(&mut response)?;
    Ok(response.split_once("\r\n\r\n").unwrap_or_default().1.to_owned())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let workers: Vec<_> = (0..WORKERS).map(|_| Queue::start()).collect::<Result<_, _>>()?;
    let mut homes = HashMap::new();
    for ((name, rules), home) in TENANTS.into_iter().zip((0..WORKERS).cycle()) {
        let set_up =
            move |worker: &mut Worker| worker.admit(name, None, 0).and_then(|()| worker.install(name, rules));
        workers[home].ask(set_up).await.expect("the first rules are right");
        homes.insert(name, RwLock::new(home));
    }
    let app = axum::Router::new()
        .route("/{tenant}/price/{id}", get(price))
        .route("/admin/{tenant}/rules", put(upload))
        .route("/admin/{tenant}/bill", get(bill))
        .route("/admin/{tenant}/move", post(relocate))
        .route("/admin/{tenant}/console", post(console))
        .with_state(Arc::new(Service { workers, homes }));

    let address = std::env::args().nth(1);
    let listener = tokio::net::TcpListener::bind(address.as_deref().unwrap_or("127.0.0.1:0")).await?;
    let server = listener.local_addr()?;
    let serving = tokio::spawn(axum::serve(listener, app).into_future());
    if address.is_some() {
        return serving.await?;
    }
    let questions = [
        ("GET /runaway/price/7", "", "limit on operations"),
        ("GET /plain/price/7", "", "840"),
        ("GET /bulk/price/7", "", "1800"),
        ("GET /plain/price/0", "", "plain has no such item"),
        ("GET /picky/price/7", "", "not for sale"),
        ("PUT /admin/picky/rules", "price: fn { id } { gros lookup id }", "`gros` is not bound"),
        ("PUT /admin/picky/rules", "price: fn { id } { Read %prices.txt }", "`files` capability"),
        ("PUT /admin/picky/rules", "price: fn { id } { 2 * gross lookup id }", "installed"),
        ("GET /picky/price/7", "", "1680"),
        ("POST /admin/plain/move", "", "worker 1"),
        ("GET /plain/price/7", "", "840"),
        ("POST /admin/plain/console", "sold", "3"),
        ("POST /admin/plain/console", "lc", "price"),
        ("POST /admin/plain/console", "lcp", "vat"),
        ("POST /admin/runaway/move", "", "worker 1"),
        ("GET /admin/runaway/bill", "", "11 cents"),
    ];
    for (line, body, expected) in questions {
        let answer = tokio::task::spawn_blocking(move || request(server, line, body)).await??;
        println!("{line} {body}\n{answer}\n");
        assert!(answer.contains(expected));
    }
    Ok(())
}
