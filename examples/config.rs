//! Reads a Rye file into a struct: `cargo run --example config [FILE]`.

use secale::{Engine, Limits};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Config {
    name: String,
    log_level: Level,
    workers: u8,
    timeout_ms: u64,
    database: Database,
    #[serde(default)]
    mirrors: Vec<String>,
}

#[derive(Deserialize)]
struct Database {
    url: String,
    pool: u16,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Level {
    Debug,
    Info,
    Warn,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path =
        std::env::args().nth(1).unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/config.rye").into());

    let mut engine = Engine::new();
    engine.set_limits(Limits::default().max_ops(100_000).max_memory(16 << 20));
    engine.context().set("cores", std::thread::available_parallelism()?.get())?;

    let settings = engine.sandbox(&engine.context());
    let script = engine.load(&path, std::fs::read(&path)?)?;
    engine.run_in::<()>(&settings, &script)?;
    let config: Config = secale::from_value(&settings)?;

    println!(
        "{}: {} workers, {} ms, logging at {:?}",
        config.name, config.workers, config.timeout_ms, config.log_level
    );
    println!("database: {} with {} connections", config.database.url, config.database.pool);
    println!("mirrors: {}", config.mirrors.join(", "));
    Ok(())
}
