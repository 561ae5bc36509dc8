//! The file in which entered lines are kept between runs.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use rustyline::error::ReadlineError;
use rustyline::history::{FileHistory, History};

pub const LOCAL_FILE: &str = "local_rye_history";
pub const MAX_ENTRIES: usize = 10_000;

/// Holds no path once the file has proved unusable. History then lasts as long as the console.
pub struct HistoryFile(Option<PathBuf>);

impl HistoryFile {
    /// Loads the chosen file, or else the one in the platform's state folder.
    pub fn load(chosen: Option<PathBuf>, history: &mut FileHistory) -> Self {
        let usual = || Some(dirs::state_dir().or_else(dirs::data_local_dir)?.join("secale").join("history"));
        // Saving sets the file's permissions, which must not befall a device such as /dev/null.
        let mut file = Self(chosen.or_else(usual).filter(|path| path.is_file() || !path.exists()));
        file.attempt(|path| match past_bad_lines(path, || history.load(path)) {
            Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(()),
            loaded => loaded,
        });
        file
    }

    /// Adds the new entries at once, so that they outlive a crash and other consoles lose none of theirs.
    pub fn append(&mut self, history: &mut FileHistory) {
        self.attempt(|path| {
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            past_bad_lines(path, || history.append(path))
        });
    }

    fn attempt(&mut self, action: impl FnOnce(&Path) -> rustyline::Result<()>) {
        if let Some(path) = &self.0
            && let Err(error) = action(path)
        {
            let _ = writeln!(io::stderr(), "note: history is not kept in {}: {error}", path.display());
            self.0 = None;
        }
    }
}

/// The editor gives up at a line that is not UTF-8, so such lines are taken out first.
fn past_bad_lines(path: &Path, action: impl FnOnce() -> rustyline::Result<()>) -> rustyline::Result<()> {
    if let Ok(bytes) = std::fs::read(path)
        && str::from_utf8(&bytes).is_err()
    {
        let lines = bytes.split_inclusive(|&byte| byte == b'\n');
        std::fs::write(path, lines.filter_map(|line| str::from_utf8(line).ok()).collect::<String>())?;
    }
    action()
}
