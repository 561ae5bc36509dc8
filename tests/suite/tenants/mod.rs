//! What one tenant or engine does never reaches another, and the API with which a host keeps them apart.

mod api;
mod checking;
mod console;
mod freeing;
mod isolation;
mod services;
mod turns;

use secale::{Context, Engine, FromValue, Limits, Task};

fn tenant(engine: &mut Engine, limits: Limits) -> Context {
    engine.tenant(&engine.context()).limits(limits).build()
}

fn megabytes(count: usize) -> Limits {
    Limits::default().max_memory(count << 20)
}

fn start<T: FromValue + 'static>(engine: &mut Engine, context: &Context, code: &str) -> Task<T> {
    let script = engine.load_in(context, "tenant.rye", code).unwrap();
    engine.run_async(context, &script)
}
