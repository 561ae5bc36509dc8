//! A console for the page's worker. All that it has to show goes to the worker's `show`, as plain text.

mod output;

use std::io::LineWriter;
use std::time::Duration;

use output::{Output, show};
use secale::tooling::{self, Detached, Reply};
use secale::{Engine, Error, ErrorKind, Limits};
use serde_json::json;
use wasm_bindgen::prelude::wasm_bindgen;

const TIME: Duration = Duration::from_secs(5);
const MEMORY: usize = 128 << 20;
/// The screen that a result is cut to.
const COLUMNS: usize = 100;
const ROWS: usize = 30;

const INTRODUCTION: &str = "\
lc  lcp  lc\\tree     list this context, its parent, or all below it
mkcc 'box  cc box    move into a context; ccp goes up, and ccb back
why 'word            shows where a word comes from
help 'map            explains a word; help \"text\" searches
|* 2                 goes on from the last result
";

#[wasm_bindgen]
pub struct Playground {
    console: Detached,
    output: Output,
}

#[wasm_bindgen]
impl Playground {
    #[wasm_bindgen(constructor)]
    #[expect(clippy::new_without_default, reason = "only JavaScript makes one")]
    pub fn new() -> Self {
        let (mut engine, output) = (Engine::new(), Output::default());
        engine.set_limits(Limits::default().timeout(TIME).max_memory(MEMORY));
        engine.set_output(LineWriter::new(output.clone()));
        engine.set_error_output(output.clone());
        let warnings = output.clone();
        engine.on_warning(move |warning| warnings.show("warning", &tooling::render(warning, false)));
        Self { console: Detached::new(engine), output }
    }

    /// Runs the editor's text. The prompt goes on from where that ends.
    pub fn script(&mut self, source: &str) {
        self.output.renew();
        if let Err(error) = self.console.with(|session| session.run_file("playground.rye", source)) {
            report(&error);
        }
    }

    /// Runs a line of the prompt.
    pub fn line(&mut self, line: &str) {
        self.output.renew();
        match self.console.with(|session| session.run(line, COLUMNS, ROWS)) {
            Reply::Nothing => {}
            Reply::Introduction => show("output", INTRODUCTION),
            Reply::Result { inspected, table, omission } => {
                show("result", &format!("{inspected}\n{table}{}", omission.unwrap_or_default()));
            }
            Reply::Failure(failure) => {
                show(
                    "warning",
                    &format!("failure: {}\nhandle it with |fix {{ }} or |disarm", failure.message()),
                );
            }
            Reply::Error(error) => report(&error),
        }
    }

    /// Whether a line needs another before it can run.
    pub fn is_unfinished(line: &str) -> bool {
        tooling::is_unfinished(line)
    }

    /// The prompt, the contexts and the keys, as the JSON of `State` in `messages.d.ts`.
    pub fn state(&mut self) -> String {
        self.console.with(|session| {
            let tree: Vec<_> = (session.tree().into_iter())
                .map(|row| json!({ "depth": row.depth, "name": row.name, "value": row.value, "isCurrent": row.is_current }))
                .collect();
            json!({ "place": session.place(), "tree": tree, "keys": session.keys() }).to_string()
        })
    }
}

fn report(error: &Error) {
    match error.kind() {
        ErrorKind::Exit(_) => show("note", error.message()),
        _ => show("error", &tooling::render(error, false)),
    }
}
