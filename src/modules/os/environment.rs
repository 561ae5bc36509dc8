//! The process's surroundings, and words for the text of paths.

use std::io::{Error, ErrorKind};
use std::time::Duration;

use crate::budget;
use crate::eval::{Capability, Machine, Outcome, failure, words, wrong_type};
use crate::modules::ENVIRONMENT;
use crate::modules::files::names;
use crate::modules::process::Process;
use crate::modules::support::paths::{self, FileUri, cannot, clean};
use crate::modules::support::platform;
use crate::value::{Series, Text, TextBuf, Value};

pub fn absolute(m: &mut Machine, path: &str) -> Outcome<FileUri> {
    budget::reserve_text(path.len())?;
    Ok(FileUri(clean(&paths::working_folder(m)?.join(path).to_string_lossy()).into()))
}

words!(
    const FAMILY: Family = Family::new("The environment", Module::Os).in_own_context();

    /// Gives the working folder.
    #[word("cwd?", needs(ENVIRONMENT))]
    #[example("Is-absolute os/cwd?", "true")]
    fn working_folder(m: &mut Machine) -> Outcome<FileUri> {
        Ok(FileUri::of(&paths::working_folder(m)?))
    }

    /// Gives the user's home folder.
    #[word("home-dir?", needs(ENVIRONMENT))]
    #[example("Is-absolute os/home-dir?", "true")]
    fn home_folder() -> Outcome<FileUri> {
        std::env::home_dir()
            .map(|home| FileUri::of(&home))
            .ok_or_else(|| failure!("the user has no home folder"))
    }

    /// Gives the folder for temporary files.
    #[word("tmp-dir?", needs(ENVIRONMENT))]
    #[example("Is-absolute os/tmp-dir?", "true")]
    fn temporary_folder() -> FileUri {
        FileUri::of(&std::env::temp_dir())
    }

    /// Changes the working folder, for every word and command of this engine.
    #[word("cd", needs(&[Capability::Files, Capability::Environment]))]
    #[example("os/mkdir %logs , os/cd %logs , Name? os/cwd?", r#""logs""#)]
    fn change_folder(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        let folder = path.attempt(m, "enter", |folder| match folder.canonicalize()? {
            folder if folder.is_dir() => Ok(folder),
            _ => Err(Error::from(ErrorKind::NotADirectory)),
        })?;
        m.state::<Process>().working_folder = Some(folder);
        Ok(path)
    }

    /// Gives the value of an environment variable, or fails if it is not set.
    #[word("env?", needs(ENVIRONMENT))]
    #[example(r#"os/env? "NO_SUCH_NAME" |fix { "unset" }"#, r#""unset""#)]
    fn variable(name: &str) -> Outcome<String> {
        std::env::var(name).map_err(cannot("read", name))
    }

    /// Gives the user's name, from `USER`.
    #[word("whoami", needs(ENVIRONMENT))]
    #[example(r#"os/whoami |fix { "nobody" } |type?"#, "string")]
    fn user() -> Outcome<String> {
        std::env::var("USER")
            .ok()
            .filter(|name| !name.is_empty())
            .ok_or_else(|| failure!("`USER` is not set"))
    }

    /// Gives the path of a program on `PATH`.
    #[word("which", needs(&[Capability::Commands]))]
    #[example(r#"Name? os/which "sh""#, r#""sh""#)]
    fn which(m: &mut Machine, name: &str) -> Outcome<FileUri> {
        let candidates = if name.contains('/') {
            vec![paths::own_working_folder(m).unwrap_or_default()]
        } else {
            std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect()
        };
        let program = candidates.into_iter().map(|folder| folder.join(name)).find(|path| {
            path.metadata().is_ok_and(|metadata| metadata.is_file() && platform::mode(&metadata) & 0o111 != 0)
        });
        program
            .map(|path| FileUri::of(&path))
            .ok_or_else(|| failure!("there is no program `{name:.80}` on the PATH"))
    }

    /// Gives the number of this process.
    #[word("pid", needs(ENVIRONMENT))]
    #[example("os/pid > 0", "true")]
    fn process_id() -> i64 {
        std::process::id().into()
    }

    /// Gives the number of the process that started this one.
    #[word("ppid", needs(ENVIRONMENT))]
    #[example("type? os/ppid", "integer")]
    fn parent_process_id() -> Outcome<i64> {
        platform::parent_process().map(i64::from).ok_or_else(|| failure!("this system does not tell"))
    }

    /// Waits for whole seconds.
    #[word("sleep")]
    #[example("os/sleep 0", "0")]
    fn sleep(m: &mut Machine, seconds: i64) -> Outcome<i64> {
        m.sleep(Duration::from_secs(seconds.try_into().unwrap_or(0)))?;
        Ok(seconds)
    }

    /// Gives the absolute form of a path, which need not exist.
    #[word("abs-path", needs(ENVIRONMENT))]
    #[example("os/abs-path %/srv/../etc", "%/etc")]
    fn absolute_path(m: &mut Machine, path: FileUri) -> Outcome<FileUri> {
        absolute(m, &path.0)
    }

    /// Gives the folder of a path.
    #[word("dirname")]
    #[example("os/dirname %logs/june.txt", "%logs")]
    fn folder(path: FileUri) -> FileUri {
        FileUri(names::folder(path))
    }

    /// Gives the last component of a path.
    #[word("basename")]
    #[example("os/basename %logs/june.txt", r#""june.txt""#)]
    fn name(path: FileUri) -> Text {
        names::name(path)
    }

    /// Gives the extension of a path, with its dot.
    #[word("file-ext")]
    #[example("os/file-ext %june.txt", r#"".txt""#)]
    fn extension(path: FileUri) -> Text {
        names::extension(path)
    }

    /// Joins a block of paths and strings into one path.
    #[word("join-path")]
    #[example(r#"os/join-path { %logs "old/.." "june.txt" }"#, "%logs/june.txt")]
    fn join_path(parts: &Value) -> Outcome {
        let parts: &Series = match parts {
            Value::Block(parts) => parts,
            Value::Uri(_) => return Ok(parts.clone()),
            other => return Err(wrong_type("parts", "block or uri", other)),
        };
        let mut joined = TextBuf::default();
        for part in parts.iter() {
            let part = match part {
                Value::Uri(uri) => &uri.body,
                Value::String(text) => text,
                other => return Err(wrong_type("parts", "block of uris and strings", other)),
            };
            let pieces = [if joined.is_empty() { "" } else { "/" }, part];
            pieces.iter().try_for_each(|piece| joined.push_str(piece).and(budget::work(1)))?;
        }
        Ok(FileUri(if joined.is_empty() { Text::default() } else { clean(&joined).into() }).into())
    }
);
