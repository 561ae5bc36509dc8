//! Waiting at the prompt while tasks go on.
//!
//! A line editor blocks, and the engine cannot leave its thread. So the editor gets a thread of its own, and asks the
//! engine's for the names that it completes.

use std::path::PathBuf;
use std::sync::mpsc::sync_channel;

use super::Session;
use super::vocabulary::{Description, Names};
use crate::budget::Budget;
use crate::eval::waiting::{self, Sender};
use crate::host::Error;

type Question = Box<dyn FnOnce(&Names) + Send>;

/// The words, methods and keys that a line can use.
pub struct Vocabulary(Sender<Option<Question>>);

impl Vocabulary {
    fn ask<R: Default + Send + 'static>(&self, question: impl FnOnce(&Names) -> R + Send + 'static) -> R {
        let (sender, answer) = sync_channel(1);
        let asked = self.0.send(Some(Box::new(move |names| drop(sender.send(question(names))))));
        asked.ok().and_then(|()| answer.recv().ok()).unwrap_or_default()
    }

    /// The keys of the string context.
    pub fn keys(&self) -> Vec<String> {
        self.ask(Names::keys)
    }

    /// Where relative paths start.
    pub fn working_folder(&self) -> PathBuf {
        self.ask(|names| names.working_folder().into())
    }

    /// The names that can follow the steps of a path, the likeliest first.
    pub fn words(&self, path: &[&str], is_link: bool) -> Vec<String> {
        let path = owned(path);
        self.ask(move |names| names.words(&borrowed(&path), is_link))
    }

    /// What the name after the steps of a path holds.
    pub fn describe(&self, path: &[&str], name: &str) -> Option<Description> {
        let (path, name) = (owned(path), name.to_owned());
        self.ask(move |names| names.describe(&borrowed(&path), &name))
    }
}

fn owned(path: &[&str]) -> Vec<String> {
    path.iter().map(|&step| step.into()).collect()
}

fn borrowed(path: &[String]) -> Vec<&str> {
    path.iter().map(String::as_str).collect()
}

/// Tells that the reading is over, even if it has ended in a panic.
struct Farewell(Sender<Option<Question>>);

impl Drop for Farewell {
    fn drop(&mut self) {
        drop(self.0.send(None));
    }
}

impl Session<'_, '_> {
    /// Runs `read` on another thread, and the tasks on this one until it is done. An error is a task's `exit`.
    pub fn prompt<R: Send + 'static>(
        &mut self,
        read: impl FnOnce(Vocabulary) -> R + Send + 'static,
    ) -> Result<R, Error> {
        let names = Names::new(self.m, self.context.clone(), self.last.value.kind());
        let ((sender, questions), (result_sender, result)) = (waiting::channel(1), sync_channel(1));
        waiting::in_background(move || {
            let farewell = Farewell(sender);
            drop(result_sender.send(read(Vocabulary(farewell.0.clone()))));
        })
        .map_err(Error::from_signal)?;
        // No limit and no interrupt is for the time that the user takes.
        let answered = Budget::default().during(|| {
            while let Some(Some(question)) = self.m.receive(&questions)? {
                question(&names);
            }
            Ok(())
        });
        answered.map_err(Error::from_signal)?;
        result.recv().map_err(|_| Error::new("the line editor has failed"))
    }
}
