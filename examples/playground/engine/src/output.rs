//! What a script prints, up to an amount that a page can show.

use std::cell::Cell;
use std::io::{self, Write};
use std::rc::Rc;

use wasm_bindgen::prelude::wasm_bindgen;

/// The bytes that one run may show, and the least that a message counts for.
const ALLOWANCE: usize = 200_000;
const MESSAGE: usize = 40;

#[wasm_bindgen(raw_module = "../show.js")]
extern "C" {
    pub fn show(kind: &str, text: &str);
}

/// Counts what the current run has shown.
#[derive(Clone, Default)]
pub struct Output(Rc<Cell<usize>>);

impl Output {
    pub fn renew(&self) {
        self.0.set(0);
    }

    pub fn show(&self, kind: &str, text: &str) {
        let Some(left) = ALLOWANCE.checked_sub(self.0.get()) else { return };
        show(kind, &text[..text.floor_char_boundary(left)]);
        self.0.update(|shown| shown + text.len().max(MESSAGE));
        if self.0.get() > ALLOWANCE {
            show("note", "The rest of this run's output is not shown.");
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.show("output", &String::from_utf8_lossy(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
