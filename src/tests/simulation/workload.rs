//! Random scripts in which tasks use channels, a mutex, a plain context, a store and SQLite together.
//!
//! Most are *orderly*: they nest their locks in one order and wait on channels only under a `timeout`, so no wait is
//! ever hopeless, and a task that is let in or told of a deadlock is a fault. The rest are *tangled*: they must still
//! come to an end, and keep the rules wherever no warning says otherwise.

use std::fmt::Write;

/// What a transaction can be on, in the order in which an orderly workload nests them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Plain,
    Store,
    Database,
}

pub const SUBJECTS: [Subject; 3] = [Subject::Plain, Subject::Store, Subject::Database];
pub const CHANNELS: usize = 2;

/// What a write changes. A log gets the number of the operation, and the others grow by one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    Log,
    LogInRef,
    Counter,
    Item,
    Matrix,
    Words,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// With whether it computes its value before it waits, and so may find that out of date.
    Write(Subject, Field, bool),
    Read(Subject),
    /// It has begun when it is reached, and is committed if it ends well.
    Transaction(Subject),
    /// A transaction by SQL's `begin`, which is reached when that has run. It lasts until its `Commit`, or its own end.
    Bare,
    Commit(usize),
    Send(usize),
    /// It gives a value that it has read.
    Receive,
    /// It is reached with a value that it has read.
    Select,
    /// It runs while the mutex is locked.
    Exclusive,
    /// It must run, and must not be stopped, if this other operation has been reached.
    CleanUp(usize),
    /// It gives all that is left in a channel.
    Drain,
    Other,
}

#[derive(Debug)]
pub struct Operation {
    pub kind: Kind,
    /// The transactions in whose blocks it stands, outermost first.
    pub within: Vec<usize>,
    /// Those of them that wait for its task, and so cannot end before it does.
    pub awaited_by: Vec<usize>,
}

pub struct Workload {
    pub script: String,
    /// By their numbers.
    pub operations: Vec<Operation>,
    pub is_tangled: bool,
    pub turn_length: u64,
}

/// Where the code that is being written will run.
#[derive(Clone, Default)]
struct Scope {
    within: Vec<usize>,
    awaited_by: Vec<usize>,
    /// The innermost subject that is locked.
    locked: Option<Subject>,
    has_mutex: bool,
    /// The opening of the store and the connection that are in use. Inside a transaction on one, the other would wait.
    store: Option<&'static str>,
    database: Option<&'static str>,
    is_clean_up: bool,
    depth: usize,
}

impl Scope {
    /// That of a task which may outlive the code that starts it.
    fn apart(&self) -> Self {
        Self { awaited_by: Vec::new(), ..self.clone() }
    }
}

struct Generator {
    chance: fastrand::Rng,
    operations: Vec<Operation>,
    is_tangled: bool,
    /// Whether something always goes on, as a server does, so that only a cycle can tell of a deadlock.
    has_ticker: bool,
    /// Few subjects make for many collisions.
    subjects: Vec<Subject>,
    tasks: usize,
    /// How many of the script's tasks come before the one that is being written.
    earlier_tasks: usize,
}

const SET_UP: &str = r#"words: { log: { }  cell: ref { }  n: 0  items: { 0 }  grid: matrix\zeros 1 1 }
plain: context words
store: persistent-context %store.db
do\inside store words
twin: persistent-context %store.db
db: Open sqlite://sql.db
db .Query "pragma journal_mode = wal"
db .Exec "create table log (id); create table counter (n); insert into counter values (0)"
db2: Open sqlite://sql.db
state: fn { c } { [ c/log  deref c/cell  c/n  first c/items  integer sum c/grid  ( length? c ) - 5 ] }
channels: [ channel 0  channel 2 ]
lock: mutex
tasks: ref { }
observed: 0
on-change 'observed { loop 3 { 1 } }
"#;

/// SQL for 1, which takes some thousands of steps.
const SLOW_ONE: &str =
    "(with recursive c(i) as (select 1 union all select i + 1 from c where i < STEPS) select min(i) from c)";

/// Tasks that never end and never wait for long, and must not keep the others from ending.
const HOGS: [&str; 5] = [
    "forever { in-one-turn { loop 3 { 1 } } }",
    "forever { inc! 'observed }",
    "eyr { 100000000 { :x } loop }",
    "forever { contexts/atomically plain { sleep 1 } }",
    "forever { db .Transaction { sleep 1 } |disarm }",
];

impl Workload {
    pub fn new(seed: u64) -> Self {
        let mut chance = fastrand::Rng::with_seed(seed);
        let is_tangled = chance.u8(..5) == 0;
        let subjects = match chance.usize(..5) {
            one @ ..3 => vec![SUBJECTS[one]],
            _ => SUBJECTS.into(),
        };
        let turn_length = [0, 1, 3, 10, 50, 4096][chance.usize(..6)];
        let (has_ticker, tasks) = (chance.bool(), chance.usize(2..6));
        let mut generator = Generator {
            chance,
            operations: Vec::new(),
            is_tangled,
            has_ticker,
            subjects,
            tasks,
            earlier_tasks: 0,
        };
        let script = generator.script();
        Self { script, operations: generator.operations, is_tangled, turn_length }
    }
}

impl Generator {
    fn one_in(&mut self, count: u8) -> bool {
        self.chance.u8(..count) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.chance.usize(..choices.len())]
    }

    fn milliseconds(&mut self) -> u8 {
        self.pick(&[0, 1, 1, 2, 3, 5, 8, 20])
    }

    fn add(&mut self, kind: Kind, scope: &Scope) -> usize {
        self.operations.push(Operation {
            kind,
            within: scope.within.clone(),
            awaited_by: scope.awaited_by.clone(),
        });
        self.operations.len() - 1
    }

    /// Code that reports how it has ended, perhaps from outside a `timeout`.
    fn attempt(&mut self, kind: Kind, scope: &Scope, code: impl FnOnce(usize) -> String) -> String {
        let number = self.add(kind, scope);
        let code = self.perhaps_timed(code(number));
        format!("attempt {number} {{ {code} }}")
    }

    fn timed(&mut self, code: String) -> String {
        format!("timeout {} {{ {code} }}", self.milliseconds())
    }

    fn perhaps_timed(&mut self, code: String) -> String {
        if self.one_in(3) { self.timed(code) } else { code }
    }

    fn script(&mut self) -> String {
        let (mut script, top) = (SET_UP.to_owned(), Scope::default());
        for index in 0..self.tasks {
            self.earlier_tasks = index;
            writeln!(script, "append! task {{\n{}}} tasks", self.statements(&top, 2..6)).unwrap();
        }
        if self.has_ticker {
            let hog = if self.is_tangled { "forever { sleep 100 }" } else { self.pick(&HOGS) };
            writeln!(script, "task {{ {hog} }}").unwrap();
        }
        script.push_str("for tasks { ::each  try { Wait each } }\nend-other-tasks\n");
        script.push_str("timeout 1000 { lock .Lock }\nreopened: persistent-context %store.db\n");
        let last_reads = [
            (Subject::Plain, "state plain".to_owned()),
            (Subject::Store, "state store".into()),
            (Subject::Store, "state reopened".into()),
            (Subject::Database, Self::select_state("db", "1")),
            (Subject::Database, Self::select_state("( Open sqlite://sql.db )", "1")),
        ];
        for (subject, code) in last_reads {
            writeln!(script, "attempt {} {{ {code} }}", self.add(Kind::Read(subject), &top)).unwrap();
        }
        for channel in 0..CHANNELS {
            let number = self.add(Kind::Drain, &top);
            writeln!(script, "attempt {number} {{ channels -> {channel} |Close |map {{ + 0 }} }}").unwrap();
        }
        script
    }

    fn statements(&mut self, scope: &Scope, count: std::ops::Range<usize>) -> String {
        let inner = Scope { depth: scope.depth + 1, ..scope.clone() };
        let mut code = String::new();
        for _ in 0..self.chance.usize(count) {
            let statement = self.statement(&inner);
            let indent = "  ".repeat(inner.depth);
            // What is not caught ends the transactions and the task around it.
            match self.chance.u8(..8) {
                0 => writeln!(code, "{indent}{statement}"),
                _ => writeln!(code, "{indent}try {{ {statement} }}"),
            }
            .unwrap();
        }
        code
    }

    fn statement(&mut self, scope: &Scope) -> String {
        let subjects = self.subjects.iter().filter(|&&it| self.is_tangled || Some(it) >= scope.locked);
        let subject = self.pick(&subjects.copied().collect::<Vec<_>>());
        match self.chance.u8(..if scope.depth > 3 { 14 } else { 26 }) {
            0..5 => self.write(subject, scope),
            5..8 => self.read(subject, scope),
            // With the mutex, or for a later task, that could be a deadlock in which no transaction has a part.
            8 | 9 if self.is_tangled && self.earlier_tasks > 0 && !scope.has_mutex && !scope.is_clean_up => {
                let earlier = self.chance.usize(..self.earlier_tasks);
                self.perhaps_timed(format!("tasks -> {earlier} |Wait"))
            }
            8..10 => format!("sleep {}", self.milliseconds()),
            10..13 => self.channel_operation(scope),
            13 if self.one_in(2) => r#"fail "injected""#.into(),
            13 => format!("tasks -> {} |Cancel", self.chance.usize(..self.tasks)),
            14..19 => self.transaction(subject, scope),
            19 if subject == Subject::Database && scope.database.is_none() => self.bare_transaction(scope),
            19 | 20 => self.exclusive(scope),
            21 => self.with_clean_up(scope),
            22 => {
                let body = self.statements(scope, 1..4);
                self.timed(format!("\n{body}"))
            }
            _ => self.child_tasks(scope),
        }
    }

    fn handle(&mut self, subject: Subject, scope: &Scope) -> &'static str {
        // Only time can end a cycle through two openings of one file, so a tangled workload keeps to one.
        let uses_second = !self.is_tangled && self.one_in(4);
        match subject {
            Subject::Plain => "plain",
            Subject::Store => scope.store.unwrap_or(if uses_second { "twin" } else { "store" }),
            Subject::Database => scope.database.unwrap_or(if uses_second { "db2" } else { "db" }),
        }
    }

    fn sql_for_one(&mut self) -> String {
        if self.one_in(3) {
            SLOW_ONE.replace("STEPS", &self.chance.u16(30..400).to_string())
        } else {
            "1".into()
        }
    }

    fn write(&mut self, subject: Subject, scope: &Scope) -> String {
        let (handle, pause) = (self.handle(subject, scope), self.milliseconds());
        if subject == Subject::Database {
            let one = self.sql_for_one();
            let (field, word, sql) = match self.chance.u8(..3) {
                0 => (Field::Log, "Exec", format!("insert into log values (NUMBER * {one})")),
                1 => (Field::Log, "Query", format!("insert into log values (NUMBER * {one}) returning id")),
                _ => (Field::Counter, "Exec", format!("update counter set n = n + {one}")),
            };
            let code = |number: usize| {
                format!(r#"{handle} .{word} "{}""#, sql.replace("NUMBER", &number.to_string()))
            };
            return self.attempt(Kind::Write(subject, field, false), scope, code);
        }
        let (field, may_conflict, code) = match self.chance.u8(..12) {
            0 => (Field::Log, false, "append! NUMBER 'log".to_owned()),
            1 => (Field::Log, false, "log:: log ++ { NUMBER }".into()),
            2 => (Field::LogInRef, false, "append! NUMBER cell".into()),
            3 => (Field::Counter, false, "inc! 'n".into()),
            4 => (Field::Counter, true, "change! n + 1 'n".into()),
            5 => (Field::Counter, true, "n + 1 ::n".into()),
            6 => (Field::Counter, false, format!("n:: n + ( ( sleep {pause} ) * 0 ) + 1")),
            7 => (Field::Counter, false, "n:: n + 1".into()),
            8 if subject == Subject::Store => (Field::Item, false, r"update\with! 'items 0 { + 1 }".into()),
            8 => (Field::Item, true, "update! 'items 0 ( first items ) + 1".into()),
            9 => (Field::Matrix, true, "mat-set! grid 0 0 ( sum grid ) + 1".into()),
            10 => (Field::Counter, true, "in-one-turn { with n { + 1 ::n } }".into()),
            _ => (Field::Words, false, "wordNUMBER: 1".into()),
        };
        let code = |number: usize| {
            format!(r"do\inside {handle} {{ {} }}", code.replace("NUMBER", &number.to_string()))
        };
        self.attempt(Kind::Write(subject, field, may_conflict), scope, code)
    }

    fn select_state(handle: &str, one: &str) -> String {
        let ids = "select coalesce(group_concat(id || ' ', ''), '') from log";
        format!(r#"A1 {handle} .Query "select ({ids}) || '/' || (select n * {one} from counter)""#)
    }

    fn read(&mut self, subject: Subject, scope: &Scope) -> String {
        let handle = self.handle(subject, scope);
        if subject != Subject::Database {
            return self.attempt(Kind::Read(subject), scope, |_| format!("state {handle}"));
        }
        let one = self.sql_for_one();
        self.attempt(Kind::Read(subject), scope, |_| Self::select_state(handle, &one))
    }

    fn channel_operation(&mut self, scope: &Scope) -> String {
        let index = self.chance.usize(..CHANNELS);
        let (channel, choice) = (format!("( channels -> {index} )"), self.chance.u8(..8));
        let kind = match choice {
            0..4 => Kind::Send(index),
            4 | 5 => Kind::Receive,
            _ => Kind::Select,
        };
        let number = self.add(kind, scope);
        let branch = format!("{{ .reached {number} }}");
        let code = match choice {
            0..4 => format!("{channel} .Send {number}"),
            4 | 5 => format!("{channel} .Read"),
            6 => format!("for {channel} {branch}"),
            _ => format!("select {{ ( channels -> 0 ) {branch} ( channels -> 1 ) {branch} }}"),
        };
        let may_wait_for_ever = self.is_tangled && !self.has_ticker && !scope.is_clean_up;
        let code = if may_wait_for_ever { self.perhaps_timed(code) } else { self.timed(code) };
        format!("attempt {number} {{ {code} }}")
    }

    fn inside(number: usize, subject: Subject, handle: &'static str, scope: &Scope) -> Scope {
        let mut inner = Scope { locked: scope.locked.max(Some(subject)), ..scope.clone() };
        inner.within.push(number);
        inner.awaited_by.push(number);
        match subject {
            Subject::Plain => {}
            Subject::Store => inner.store = Some(handle),
            Subject::Database => inner.database = Some(handle),
        }
        inner
    }

    fn transaction(&mut self, subject: Subject, scope: &Scope) -> String {
        let (handle, number) = (self.handle(subject, scope), self.add(Kind::Transaction(subject), scope));
        let body = self.statements(&Self::inside(number, subject, handle, scope), 1..5);
        let ending = self.pick(&["", "", "", r#"fail "injected""#]);
        let has_worker = self.is_tangled && !scope.has_mutex && !scope.is_clean_up && self.one_in(4);
        let feeding = if has_worker { "go-on .Send 1  try { Wait worker }" } else { "" };
        let block = format!("{{ reached 0 {number}  {feeding}\n{body}{ending} }}");
        let code = self.perhaps_timed(match subject {
            Subject::Database => format!("{handle} .Transaction {block}"),
            _ => format!("contexts/atomically {handle} {block}"),
        });
        let attempt = format!("attempt {number} {{ {code} }}");
        if !has_worker {
            return attempt;
        }
        // The transaction waits for an earlier task that needs it.
        let write = self.write(subject, &scope.apart());
        format!("private {{ go-on: channel 1  worker: task {{ go-on .Read  {write} }}  {attempt} }}")
    }

    /// It has a task of its own, whose end rolls it back unless it has been committed.
    fn bare_transaction(&mut self, scope: &Scope) -> String {
        let (handle, number) = (self.handle(Subject::Database, scope), self.add(Kind::Bare, &scope.apart()));
        let scope = &scope.apart();
        let inner = Self::inside(number, Subject::Database, handle, scope);
        let begin = format!(r#"reached {handle} .Exec "begin immediate" {number}"#);
        let begin = if self.one_in(4) { format!("Wait task {{ {begin} }}") } else { begin };
        let body = self.statements(&inner, 1..4);
        let ending = match self.one_in(3) {
            true => r#"fail "injected""#.to_owned(),
            false => self.attempt(Kind::Commit(number), &inner, |_| format!(r#"{handle} .Exec "commit""#)),
        };
        format!("Wait task {{ attempt {number} {{ {begin}\n{body}{ending} }} }}")
    }

    fn exclusive(&mut self, scope: &Scope) -> String {
        if scope.has_mutex || !self.is_tangled && scope.locked.is_some() {
            return "sleep 0".into();
        }
        let number = self.add(Kind::Exclusive, scope);
        let body = self.statements(&Scope { has_mutex: true, ..scope.clone() }, 1..3);
        let section = format!("attempt {number} {{\n{body}}}");
        if self.one_in(3) {
            // As a clean-up, so that no stop comes between the lock and what unlocks it.
            let lock = self.timed("lock .Lock".into());
            return format!(r"finally {{ }} {{ {lock} |fix\either {{ }} {{ lock .Unlock }} }}");
        }
        self.perhaps_timed(format!(r"apply does {{ lock .Lock .defer\ 'Unlock  {section} }} {{ }}"))
    }

    fn with_clean_up(&mut self, scope: &Scope) -> String {
        let guarded = self.add(Kind::Other, scope);
        let (number, body) = (self.add(Kind::CleanUp(guarded), scope), self.statements(scope, 1..3));
        let steps = self.statements(&Scope { is_clean_up: true, ..scope.clone() }, 1..3);
        let clean_up = format!("{{ attempt {number} {{\n{steps}}} }}");
        match self.one_in(2) {
            true => format!("finally {{ reached 0 {guarded}\n{body}}} {clean_up}"),
            false => format!("apply does {{ defer {clean_up}  reached 0 {guarded}\n{body}}} {{ }}"),
        }
    }

    fn child_tasks(&mut self, scope: &Scope) -> String {
        let choice = self.chance.u8(..5);
        let body = self.statements(&if choice < 3 { scope.apart() } else { scope.clone() }, 1..4);
        let code = match choice {
            0 => return format!("task {{\n{body}}}"),
            1 => format!("Wait task {{\n{body}}}"),
            2 => format!(
                "private {{ child: task {{\n{body}}}  sleep {}  child .Cancel .Wait }}",
                self.milliseconds()
            ),
            _ => {
                let (second, third) = (self.statements(scope, 1..3), self.statements(scope, 1..3));
                format!(
                    "map\\tasks {{ {{\n{body}}} {{\n{second}}} {{\n{third}}} }} {} {{ .do }}",
                    self.chance.u8(1..4)
                )
            }
        };
        self.perhaps_timed(code)
    }
}
