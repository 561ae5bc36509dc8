//! Tabs in a paste that the terminal does not mark.
//!
//! The editor does not tell whether more input is waiting. So a tab is taken as text when it follows the key before it
//! faster than anyone types, and there is no half-written word for it to complete.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustyline::{Cmd, ConditionalEventHandler, Event, EventContext, RepeatCount};

const BURST: Duration = Duration::from_millis(15);

/// What a pasted tab would insert after the last key, and when that came.
#[derive(Clone, Default)]
pub struct TabKey(Arc<Mutex<Option<(&'static str, Instant)>>>);

impl TabKey {
    pub fn expect(&self, text: Option<&'static str>) {
        if let Ok(mut expected) = self.0.lock() {
            *expected = text.map(|text| (text, Instant::now()));
        }
    }
}

impl ConditionalEventHandler for TabKey {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, context: &EventContext<'_>) -> Option<Cmd> {
        // A paste may begin with a tab, and there is no key before that one.
        if context.line().trim().is_empty() {
            return Some(Cmd::Insert(1, "\t".into()));
        }
        let expected = *self.0.lock().ok()?;
        let (text, _) = expected.filter(|(_, since)| since.elapsed() < BURST)?;
        Some(Cmd::Insert(1, text.into()))
    }
}
