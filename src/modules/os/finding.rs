//! Finding files by name, type and depth.

use std::cell::RefCell;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

use crate::budget::{self, Charge};
use crate::eval::{Handle, handles};
use crate::eval::{Machine, Outcome, Param, failure, words, wrong_type};
use crate::modules::FILES;
use crate::modules::support::paths::{self, cannot};
use crate::value::{Items, Native, Text, Uri, Value};
use crate::words::text::Regexp;

const FINDER: &[&str] = &["finder"];

struct Finder {
    starts: Vec<Text>,
    tests: RefCell<Vec<Test>>,
    charge: Charge,
}

handles! { Finder: "finder" }

enum Test {
    Name(Text),
    WholeName(Text),
    Regex(Value),
    File,
    Folder,
    Empty,
    MinDepth(usize),
    MaxDepth(usize),
}

struct Entry {
    /// The path as the script sees it.
    shown: Text,
    real: PathBuf,
    depth: usize,
}

/// Whether all of a text fits a pattern in which `*` stands for any text.
fn fits(text: &str, pattern: &str) -> bool {
    budget::touch(pattern.len());
    let Some((starred, last)) = pattern.rsplit_once('*') else { return text == pattern };
    let mut pieces = starred.split('*');
    let middle =
        text.strip_prefix(pieces.next().unwrap_or_default()).and_then(|rest| rest.strip_suffix(last));
    middle.and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1))).is_some()
}

impl Entry {
    fn passes(&self, test: &Test, metadata: &Metadata) -> Outcome<bool> {
        Ok(match test {
            Test::Name(pattern) => {
                let last = Path::new(self.shown.as_str()).iter().next_back().unwrap_or_default();
                fits(&last.to_string_lossy(), pattern)
            }
            Test::WholeName(pattern) => fits(&self.shown, pattern),
            Test::Regex(regexp) => <&Regexp>::from_value(&mut regexp.clone())
                .map_err(|it| it.at("regexp"))?
                .is_match(&self.shown)?,
            Test::File => metadata.is_file(),
            Test::Folder => metadata.is_dir(),
            Test::Empty if metadata.is_dir() => {
                self.real.read_dir().map_err(cannot("list", &self.shown))?.next().is_none()
            }
            Test::Empty => metadata.is_file() && metadata.len() == 0,
            Test::MinDepth(depth) => self.depth >= *depth,
            Test::MaxDepth(depth) => self.depth <= *depth,
        })
    }

    /// The last name comes first.
    fn entries(&self) -> Outcome<Vec<Self>> {
        let (refused, mut entries) = (cannot("list", &self.shown), Vec::new());
        for entry in self.real.read_dir().map_err(refused)? {
            budget::work(1)?;
            let entry = entry.map_err(refused)?;
            let shown = Path::new(self.shown.as_str()).join(entry.file_name());
            let shown = paths::clean(&shown.to_string_lossy()).into();
            entries.push(Self { shown, real: entry.path(), depth: self.depth + 1 });
        }
        entries.sort_unstable_by(|a, b| b.real.as_os_str().cmp(a.real.as_os_str()));
        Ok(entries)
    }
}

fn add(m: &Machine, finder: Handle<Finder>, test: Test) -> Outcome {
    let Finder { tests, charge, .. } = finder.get(m)?;
    charge.add(2 * size_of::<Test>());
    tests.borrow_mut().push(test);
    Ok(finder.into())
}

words!(
    const FAMILY: Family = Family::new("Finding files", Module::Os).in_own_context();

    /// Gives a finder that starts at a file URI, or at each in a block. It reads nothing before `Eval`.
    #[word("find")]
    #[example("kind? os/find %.", "finder")]
    fn find(m: &mut Machine, starts: &Value) -> Outcome<Native> {
        let path = |start: &Value| match start {
            Value::Uri(uri) if uri.is_file() => Ok(uri.body.clone()),
            Value::String(path) if matches!(starts, Value::Block(_)) => Ok(path.clone()),
            other => Err(wrong_type("starts", "file uri, or block of file uris and strings", other)),
        };
        let starts = if let Value::Block(starts) = starts { starts } else { std::slice::from_ref(starts) };
        let charge = Charge::reserved(size_of_val(starts))?;
        let starts = starts.iter().map(path).collect::<Outcome<_>>()?;
        Ok(Native::new(Finder { starts, tests: RefCell::default(), charge }, m.owner()))
    }

    /// Keeps the entries whose name fits a pattern, in which `*` stands for any text.
    #[word("Name", method_of(FINDER))]
    #[example(r#"Write %a.txt "" , os/find %. |Name "*.txt" |Eval"#, "{ %a.txt }")]
    fn name(m: &mut Machine, finder: Handle<Finder>, pattern: Text) -> Outcome {
        add(m, finder, Test::Name(pattern))
    }

    /// Keeps the entries whose whole path fits a pattern.
    #[word("Whole-name", method_of(FINDER))]
    #[example(r#"os/mkdir-p %a/b , os/find %a |Whole-name "a/*" |Eval"#, "{ %a/b }")]
    fn whole_name(m: &mut Machine, finder: Handle<Finder>, pattern: Text) -> Outcome {
        add(m, finder, Test::WholeName(pattern))
    }

    /// Keeps the entries in whose path a regexp finds a match.
    #[word("Regex", method_of(FINDER))]
    #[example(r#"os/mkdir-p %a/b , os/find %a |Regex regexp "b$" |Eval"#, "{ %a/b }")]
    fn regex(m: &mut Machine, finder: Handle<Finder>, regexp: Value) -> Outcome {
        <&Regexp>::from_value(&mut regexp.clone()).map_err(|mismatch| mismatch.at("regexp"))?;
        add(m, finder, Test::Regex(regexp))
    }

    /// Keeps the regular files, for `'file` or `"f"`, or the folders, for `'dir` or `"d"`.
    #[word("Type", method_of(FINDER))]
    #[example(r#"Write %a.txt "" , os/find %. |Type 'file |Eval"#, "{ %a.txt }")]
    fn of_type(m: &mut Machine, finder: Handle<Finder>, what: &Value) -> Outcome {
        match (what, what.as_key().map(Text::as_str)) {
            (Value::Word(_), Some("file")) | (Value::String(_), Some("f")) => add(m, finder, Test::File),
            (Value::Word(_), Some("dir")) | (Value::String(_), Some("d")) => add(m, finder, Test::Folder),
            _ => Err(failure!("the type is 'file, \"f\", 'dir or \"d\"")),
        }
    }

    /// Keeps the files of no bytes and the folders with no entries.
    #[word("Empty", method_of(FINDER))]
    #[example("os/mkdir-p %a/b , os/find %a |Empty |Eval", "{ %a/b }")]
    fn empty(m: &mut Machine, finder: Handle<Finder>) -> Outcome {
        add(m, finder, Test::Empty)
    }

    /// Keeps the entries at least so deep. A start has depth 0.
    #[word("Min-depth!", method_of(FINDER))]
    #[example("os/mkdir-p %a/b , os/find %a |Min-depth! 1 |Eval", "{ %a/b }")]
    fn min_depth(m: &mut Machine, finder: Handle<Finder>, depth: usize) -> Outcome {
        add(m, finder, Test::MinDepth(depth))
    }

    /// Keeps the entries at most so deep, and reads no further.
    #[word("Max-depth!", method_of(FINDER))]
    #[example("os/mkdir-p %a/b , os/find %a |Max-depth! 0 |Eval", "{ %a }")]
    fn max_depth(m: &mut Machine, finder: Handle<Finder>, depth: usize) -> Outcome {
        add(m, finder, Test::MaxDepth(depth))
    }

    /// Walks a finder's starts, following no link, and gives a block of the file URIs that pass every test.
    #[word("Eval", method_of(FINDER), needs(FILES))]
    #[example("os/mkdir-p %a/b , os/find %a |Eval", "{ %a %a/b }")]
    fn evaluate(m: &mut Machine, finder: Handle<Finder>) -> Outcome<Items> {
        let (finder, mut found) = (finder.get(m)?, Items::default());
        for start in &finder.starts {
            let real = paths::resolve_entry(m, start.as_str())?;
            let (tests, mut waiting) =
                (finder.tests.borrow(), vec![Entry { shown: start.clone(), real, depth: 0 }]);
            while let Some(entry) = waiting.pop() {
                budget::work(1 + tests.len())?;
                let metadata = entry.real.symlink_metadata().map_err(cannot("examine", &entry.shown))?;
                if tests
                    .iter()
                    .try_fold(true, |all, test| Outcome::Ok(all && entry.passes(test, &metadata)?))?
                {
                    found.push(Uri::file(entry.shown.clone()).into())?;
                }
                let is_deepest =
                    tests.iter().any(|test| matches!(test, Test::MaxDepth(it) if entry.depth >= *it));
                if metadata.is_dir() && !is_deepest {
                    waiting.extend(entry.entries()?);
                }
            }
        }
        Ok(found)
    }
);
