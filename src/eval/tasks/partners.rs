//! Guessing which tasks could end a wait for a channel or a waitgroup.
//!
//! Any task that can reach one could use it, and nearly all can reach it. But a slow producer must be told from a ticker
//! that has nothing to do with it. So a task counts as a *partner* if it has used the channel last, or its code names it.

use super::Task;
use crate::value::{Context, Home, Path, Value};

/// The most values that are looked at for one task.
const MAX_VISITED: usize = 4096;

/// What a task was started with.
pub struct Job {
    pub context: Context,
    /// The function or block, and its argument.
    pub code: [Value; 2],
}

impl Task {
    /// `awaited` has the addresses of channels and waitgroups.
    pub(super) fn is_partner_for(&self, awaited: &[usize]) -> bool {
        let presence = &self.participant.presence;
        [presence.last_read.get(), presence.last_sent.get()].iter().any(|channel| awaited.contains(channel))
            || self.job.borrow().as_ref().is_some_and(|job| job.names_any(awaited))
    }
}

impl Job {
    /// Looks through the code, the values of its words, and the functions among those.
    fn names_any(&self, awaited: &[usize]) -> bool {
        let mut found: Vec<_> = self.code.iter().map(|value| (value.clone(), self.context.clone())).collect();
        let (mut next, mut seen) = (0, foldhash::HashSet::default());
        while let Some((value, context)) = found.get(next).cloned() {
            next += 1;
            let room = MAX_VISITED.saturating_sub(found.len());
            let mut add = |values: &mut dyn Iterator<Item = &Value>, context: &Context| {
                found.extend(values.take(room).map(|value| (value.clone(), context.clone())));
            };
            match value.into_plain() {
                Value::Native(native) if awaited.contains(&std::ptr::from_ref(native.payload()).addr()) => {
                    return true;
                }
                Value::Block(items) | Value::List(items) => add(&mut items.iter(), &context),
                Value::Dict(dict) => add(&mut dict.iter().map(|(_, value)| value), &context),
                Value::Function(function) => match &function.home {
                    Home::Below(home) | Home::Inside(home) => add(&mut function.body.iter(), home),
                    Home::Caller => add(&mut function.body.iter(), &context),
                },
                Value::Path(path) => {
                    if let Some((value, holder)) = follow(&path, &context) {
                        add(&mut std::iter::once(&value), &holder);
                    }
                }
                token => {
                    let word =
                        token.as_any_word().filter(|&word| seen.insert((context.address(), word.clone())));
                    let value = word.and_then(|word| context.find(word, |_, slot| slot.get()));
                    add(&mut value.iter(), &context);
                }
            }
        }
        false
    }
}

/// The first value along a path that is no context, with the context that holds it.
fn follow(path: &Path, start: &Context) -> Option<(Value, Context)> {
    let mut holder = start.clone();
    for step in &path.parts {
        match holder.find(step, |_, slot| slot.get())? {
            Value::Context(inner) => holder = inner,
            other => return Some((other, holder)),
        }
    }
    None
}
