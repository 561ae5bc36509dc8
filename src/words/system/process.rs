//! The running script: its arguments and its end.

use std::path::PathBuf;

/// What the host tells a script about the way it was started.
#[derive(Default)]
pub struct Process {
    /// The file being run, from whose folder `Import` starts.
    pub script: Option<PathBuf>,
    pub arguments: Vec<String>,
    /// The lines entered so far, while a console is open.
    pub history: Option<Vec<String>>,
    /// The block of `rye .Capture`, to be run in place of the report of an error that ends the script.
    pub error_handler: Option<crate::value::Series>,
}
