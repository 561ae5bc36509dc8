//! The serial model: what a history would have been had its operations run one at a time, in the order of their ends.
//!
//! It knows nothing of gates, journals or turns. Each subject is a list of the writes that were reported as done, and
//! each open transaction has a list of its own, which is appended when it is reported as committed.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::workload::{Field, Kind, Operation, SUBJECTS, Subject, Workload};

#[derive(Debug, Default, PartialEq)]
pub struct History {
    /// Each with the number of its operation.
    pub events: Vec<(usize, Event)>,
    pub warnings: Vec<String>,
    /// What has ended the script, unless it has come to its end.
    pub complaint: Option<String>,
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.events.iter().try_for_each(|(number, event)| writeln!(f, "{number} {event:?}"))?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {warning}"))
    }
}

#[derive(Debug, PartialEq)]
pub enum Event {
    Began,
    Reached(String),
    Ended(End),
}

#[derive(Debug, PartialEq)]
pub enum End {
    Done(String),
    Failed(String),
    /// By `Cancel`, or by a `timeout` around it.
    Stopped(String),
}

/// How often the hard cases have come up.
#[derive(Debug, Default)]
pub struct Tally {
    operations: u64,
    commits: u64,
    rollbacks: u64,
    time_outs: u64,
    stops: u64,
    conflicts: u64,
    deadlocks: u64,
    let_in: u64,
}

impl Tally {
    pub fn has_some_of_each(&self) -> bool {
        let Self { operations, commits, rollbacks, time_outs, stops, conflicts, deadlocks, let_in } = *self;
        ![operations, commits, rollbacks, time_outs, stops, conflicts, deadlocks, let_in].contains(&0)
    }
}

type Writes = Vec<(Field, usize)>;
type Verdict = Result<(), String>;

struct Open {
    number: usize,
    writes: Writes,
    /// Whether it can no longer be part of any serial order, and so must not commit.
    is_doomed: bool,
    /// Whether it has been reported as failed while one inside it is still open, whose tasks go on seeing its writes.
    has_failed: bool,
}

#[derive(Default)]
struct State {
    committed: Writes,
    /// In the order of beginning.
    open: Vec<Open>,
    ended: BTreeSet<usize>,
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(fault()) }
}

impl State {
    /// The place of the innermost open transaction that an operation is part of.
    fn level_of(&self, operation: &Operation) -> Option<usize> {
        self.open.iter().rposition(|open| !open.has_failed && operation.within.contains(&open.number))
    }

    /// Rule 2: a transaction in the middle of which an outsider has changed something cannot come before or after that.
    fn note_change_by(&mut self, operation: &Operation) {
        for open in self.open.iter_mut().filter(|open| !operation.within.contains(&open.number)) {
            open.is_doomed = true;
        }
    }

    fn write(&mut self, operation: &Operation, writes: Writes) {
        if !writes.is_empty() {
            self.note_change_by(operation);
        }
        match self.level_of(operation) {
            Some(level) => self.open[level].writes.extend(writes),
            None => self.committed.extend(writes),
        }
    }

    fn begin(&mut self, number: usize) {
        if !self.ended.contains(&number) {
            self.open.push(Open { number, writes: Vec::new(), is_doomed: false, has_failed: false });
        }
    }

    fn end(&mut self, number: usize, operations: &[Operation], is_committed: bool) -> Verdict {
        self.ended.insert(number);
        let Some(level) = self.open.iter().position(|open| open.number == number) else { return Ok(()) };
        if is_committed {
            let Open { writes, is_doomed, .. } = self.open.remove(level);
            require(!is_doomed, || {
                "rule 2: it commits, though it is in no serial order with the others".into()
            })?;
            // Those inside it have seen these writes all along.
            let was_doomed: Vec<_> = self.open.iter().map(|open| open.is_doomed).collect();
            self.write(&operations[number], writes);
            for (open, was_doomed) in self.open.iter_mut().zip(was_doomed) {
                if operations[open.number].within.contains(&number) {
                    open.is_doomed = was_doomed;
                }
            }
        } else {
            self.open[level].has_failed = true;
            for inner in self.open.iter_mut().filter(|open| operations[open.number].within.contains(&number))
            {
                inner.is_doomed = true;
            }
        }
        let is_needed = |failed: usize, open: &[Open]| {
            open.iter().any(|inner| !inner.has_failed && operations[inner.number].within.contains(&failed))
        };
        while let Some(level) =
            self.open.iter().position(|it| it.has_failed && !is_needed(it.number, &self.open))
        {
            self.open.remove(level);
        }
        Ok(())
    }

    /// What an operation must read, in the form in which the workload reads it.
    fn seen_by(&self, subject: Subject, operation: &Operation) -> String {
        let own = self.open[..self.level_of(operation).map_or(0, |level| level + 1)].iter();
        let own = own.filter(|open| operation.within.contains(&open.number)).flat_map(|open| &open.writes);
        let writes: Vec<_> = self.committed.iter().chain(own).collect();
        let to = |field| writes.iter().filter(move |(written, _)| *written == field);
        let log = |field| to(field).map(|(_, number)| format!("{number} ")).collect::<String>();
        let [counter, item, matrix, words] =
            [Field::Counter, Field::Item, Field::Matrix, Field::Words].map(|it| to(it).count());
        match subject {
            Subject::Database => format!("\"{}/{counter}\"", log(Field::Log)),
            _ => format!(
                "{{ {{ {}}} {{ {}}} {counter} {item} {matrix} {words} }}",
                log(Field::Log),
                log(Field::LogInRef)
            ),
        }
    }
}

struct Model<'a> {
    workload: &'a Workload,
    /// None for a subject into whose transaction an outsider has been let, which is the one way around rule 2.
    subjects: BTreeMap<Subject, Option<State>>,
    /// A slow query gives way, and another connection may commit meanwhile. These are the running ones, each with the
    /// answers that have been right at some moment since it began.
    queries: BTreeMap<usize, Vec<String>>,
    /// The values whose sending was reported as done, and those that have been read.
    sent: BTreeSet<usize>,
    received: BTreeSet<usize>,
    in_mutex: Option<usize>,
    reached: BTreeSet<usize>,
    ended: BTreeSet<usize>,
    cleaned_up: BTreeSet<usize>,
}

impl Model<'_> {
    fn receive(&mut self, values: &str) -> Verdict {
        for value in values.split(' ').filter_map(|value| value.parse().ok()) {
            require(self.received.insert(value), || format!("rule 1: the value {value} is read twice"))?;
        }
        Ok(())
    }

    fn step(&mut self, number: usize, event: &Event) -> Verdict {
        let operations = &self.workload.operations;
        let operation = &operations[number];
        let subject = match operation.kind {
            Kind::Write(subject, ..) | Kind::Read(subject) | Kind::Transaction(subject) => Some(subject),
            Kind::Bare | Kind::Commit(_) => Some(Subject::Database),
            _ => None,
        };
        let is_over = |&number: &usize| {
            matches!(operations[number].kind, Kind::Transaction(_)) && self.ended.contains(&number)
        };
        require(!operation.awaited_by.iter().any(is_over), || "rule 1: it outlives its transaction".into())?;
        if let Event::Ended(_) = event {
            self.ended.insert(number);
        }
        let state = subject.and_then(|subject| self.subjects.get_mut(&subject)?.as_mut());
        match (operation.kind, event, state) {
            (Kind::Write(_, field, _), Event::Ended(End::Done(_)), Some(state)) => {
                state.write(operation, vec![(field, number)])
            }
            (Kind::Read(Subject::Database), Event::Began, _) => _ = self.queries.insert(number, Vec::new()),
            (Kind::Read(subject), Event::Ended(end), Some(state)) => {
                let (right, earlier) = (state.seen_by(subject, operation), self.queries.remove(&number));
                // On a plain context, what is open inside a transaction is left with a part of its writes when it fails.
                let is_lost = |open: &Open| open.has_failed && operation.within.contains(&open.number);
                if let End::Done(read) = end
                    && !(subject == Subject::Plain && state.open.iter().any(is_lost))
                {
                    let is_right = *read == right || earlier.is_some_and(|earlier| earlier.contains(read));
                    require(is_right, || format!("rules 1 and 2: it reads {read}, but should read {right}"))?;
                }
            }
            (Kind::Transaction(_) | Kind::Bare, Event::Reached(_), Some(state)) => state.begin(number),
            (Kind::Transaction(_), Event::Ended(end), Some(state)) => {
                state.end(number, operations, matches!(end, End::Done(_)))?
            }
            (Kind::Commit(bare), Event::Ended(End::Done(_)), Some(state)) => {
                state.end(bare, operations, true)?
            }
            (Kind::Bare, Event::Ended(_), Some(state)) => state.end(number, operations, false)?,
            (Kind::Send(_), Event::Ended(End::Done(_)), _) => _ = self.sent.insert(number),
            (Kind::Receive | Kind::Drain, Event::Ended(End::Done(values)), _)
            | (Kind::Select, Event::Reached(values), _) => {
                self.receive(values)?;
            }
            (Kind::Exclusive, Event::Began, _) => {
                require(self.in_mutex.replace(number).is_none(), || "two tasks have the mutex".into())?;
            }
            (Kind::Exclusive, Event::Ended(_), _) => self.in_mutex = None,
            (Kind::Other, Event::Reached(_), _) => _ = self.reached.insert(number),
            (Kind::CleanUp(guarded), Event::Ended(end), _) => {
                require(!matches!(end, End::Stopped(_)), || "a clean-up is cut short".into())?;
                self.cleaned_up.insert(guarded);
            }
            _ => {}
        }
        if let Some(state) = &self.subjects[&Subject::Database] {
            for (&query, answers) in &mut self.queries {
                answers.push(state.seen_by(Subject::Database, &operations[query]));
            }
        }
        Ok(())
    }

    /// An engine that failed every operation would keep the rules too, so each failure must have its reason.
    fn check_failure(&self, kind: Kind, message: &str, tally: &mut Tally) -> Verdict {
        let is_compound =
            matches!(kind, Kind::Transaction(_) | Kind::Bare | Kind::Exclusive | Kind::CleanUp(_));
        let has_reason = if message.starts_with("Execution timed out") {
            tally.time_outs += 1;
            true
        } else if message.starts_with("nothing is written") {
            tally.conflicts += 1;
            is_compound || matches!(kind, Kind::Write(_, _, true)) || self.workload.is_tangled
        } else if message.starts_with("deadlock") {
            tally.deadlocks += 1;
            self.workload.is_tangled
        } else if message.ends_with("database is locked") || message.ends_with("kept it locked for 5 seconds")
        {
            // Two connections to one file take no turns, so one that is never idle wears out the other's patience.
            // A transaction on the store may be waiting for that.
            self.workload.script.contains("forever { db .Transaction")
        } else {
            // A task may be cancelled before its handle is in the list.
            let is_passed_on =
                ["injected", "task cancelled"].contains(&message) || message.contains("out of range");
            // A task that is let into a transaction cannot begin one of its own there.
            let is_let_in = self.subjects[&Subject::Database].is_none() && message.contains("transaction");
            message.ends_with("has been rolled back") || is_let_in || is_compound && is_passed_on
        };
        require(has_reason, || format!("it fails for no reason: {message}"))
    }
}

pub fn check(workload: &Workload, history: &History, tally: &mut Tally) -> Verdict {
    let let_in: Vec<_> = history.warnings.iter().filter(|warning| warning.contains("is let into")).collect();
    tally.let_in += let_in.len() as u64;
    require(workload.is_tangled || let_in.is_empty(), || format!("rule 2: {}", let_in[0]))?;
    if let Some(other) =
        history.warnings.iter().find(|it| !it.contains("is let into") && !it.contains("is rolled back"))
    {
        return Err(format!("it warns for no reason: {other}"));
    }
    let state_of = |subject| {
        let noun = ["on the context", "on the store", "on the database"][subject as usize];
        (subject, (!let_in.iter().any(|warning| warning.contains(noun))).then(State::default))
    };
    let mut model = Model {
        workload,
        subjects: SUBJECTS.map(state_of).into(),
        queries: BTreeMap::new(),
        sent: BTreeSet::new(),
        received: BTreeSet::new(),
        in_mutex: None,
        reached: BTreeSet::new(),
        ended: BTreeSet::new(),
        cleaned_up: BTreeSet::new(),
    };
    // Once a limit has ended the run, nothing that follows means anything.
    if let Some(complaint) = &history.complaint {
        return Err(format!("rule 3: the script does not come to its end: {complaint}"));
    }
    for (number, event) in &history.events {
        let kind = workload.operations[*number].kind;
        let is_transaction = matches!(kind, Kind::Transaction(_) | Kind::Bare);
        let mut verdict = model.step(*number, event);
        if let Event::Ended(end) = event {
            tally.operations += 1;
            tally.commits += u64::from(is_transaction && matches!(end, End::Done(_)));
            tally.rollbacks += u64::from(is_transaction && !matches!(end, End::Done(_)));
            tally.stops += u64::from(matches!(end, End::Stopped(_)));
        }
        if let Event::Ended(End::Failed(message)) = event {
            verdict = verdict.and(model.check_failure(kind, message, tally));
        }
        verdict.map_err(|fault| format!("operation {number}, {kind:?}: {fault}"))?;
    }
    let (sent, received) = (&model.sent, &model.received);
    require(sent == received, || format!("rule 1: {sent:?} were sent, but {received:?} were read"))?;
    let missed: Vec<_> = model.reached.difference(&model.cleaned_up).collect();
    require(missed.is_empty(), || format!("the clean-ups after {missed:?} have not run"))
}
