//! Runs the programs in `tests/cases` through the binary.
//!
//! ```text
//! === a title [tag]
//! print 1 + 2
//! --- prints
//! 3
//! ```
//!
//! `--- prints` expects status 0; `--- fails` expects status 1 and a message on standard error. Either is followed by
//! the standard output, in which trailing spaces and blank lines are not compared. `[strict]` runs a case with
//! `--strict`. `--- warns` is `prints` with exactly one warning. After `fails` or `warns`, `saying TEXT` expects that
//! text on standard error, and `[quiet]` expects none. `[ours]` marks one whose output was not recorded from Rye 0.2.

use std::path::Path;
use std::sync::Mutex;

use crate::support::Folder;

#[derive(Default)]
struct Case {
    /// The file, the line and the title.
    name: String,
    code: String,
    status: Option<i32>,
    output: String,
    warns: bool,
    saying: String,
}

impl Case {
    fn read_all(path: &Path) -> Vec<Self> {
        let file = path.file_name().unwrap().display();
        let mut cases = Vec::new();
        for (line, number) in std::fs::read_to_string(path).unwrap().split('\n').zip(1..) {
            if let Some(title) = line.strip_prefix("=== ") {
                cases.push(Self { name: format!("{file}:{number} {title}"), ..Self::default() });
            } else if let Some(case) = cases.last_mut() {
                let (heading, saying) = line.split_once(" saying ").unwrap_or((line, ""));
                match (case.status, heading) {
                    (None, "--- prints" | "--- fails" | "--- warns") => {
                        case.status = Some((heading == "--- fails").into());
                        (case.warns, case.saying) = (heading == "--- warns", saying.into());
                    }
                    (None, _) => case.code.extend([line, "\n"]),
                    (Some(_), _) => case.output.extend([line, "\n"]),
                }
            }
        }
        cases
    }

    /// How the run differs from what the case expects.
    fn fault(&self) -> Option<String> {
        let arguments: &[&str] =
            if self.name.contains("[strict]") { &["--strict", "case.rye"] } else { &["case.rye"] };
        let run = Folder::new().with("case.rye", &self.code).run(arguments);
        let (expected, actual) = (tidy(&self.output), tidy(&run.stdout));
        let is_silent_failure = run.status == Some(1) && run.stderr.trim().is_empty();
        let has_wrong_report = is_silent_failure
            || !run.stderr.contains(&self.saying)
            || self.warns && run.stderr.matches("warning:").count() != 1
            || self.name.contains("[quiet]") && !run.stderr.is_empty();
        (run.status != self.status || expected != actual || has_wrong_report).then(|| {
            format!(
                "FAIL {}\n{}--- expected status {:?}\n{expected}\n--- got status {:?}\n{actual}\n{}",
                self.name, self.code, self.status, run.status, run.stderr
            )
        })
    }
}

fn tidy(text: &str) -> String {
    text.split('\n').map(str::trim_end).collect::<Vec<_>>().join("\n").trim_end().to_owned()
}

#[test]
fn every_case_holds() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|path| path.extension().is_some_and(|extension| extension == "cases"));
    let cases: Vec<Case> = files.flat_map(|path| Case::read_all(&path)).collect();
    assert!(!cases.is_empty());

    let queue = Mutex::new(cases.iter());
    let next = || queue.lock().unwrap().next();
    let work = || std::iter::from_fn(next).filter_map(Case::fault).collect::<Vec<_>>();
    let mut faults: Vec<String> = std::thread::scope(|scope| {
        let count = std::thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..=count).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    faults.sort();
    assert!(faults.is_empty(), "{}\n{} of {} cases failed", faults.join("\n"), faults.len(), cases.len());
}
