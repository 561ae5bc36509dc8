//! The smallest host: a function and a value go in, and a result comes out.

fn main() -> Result<(), secale::Error> {
    let mut engine = secale::Engine::new();
    engine.register("twice", |n: i64| n * 2);
    engine.context().set("prices", [4, 7, 10])?;
    let total: i64 = engine.eval("prices |map { .twice } |sum")?;
    println!("total: {total}");
    Ok(())
}
