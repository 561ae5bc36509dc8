//! All that touches the outside. A word that does so names its capability, and finds its files through [`paths`].

mod command;
mod console;
mod csv_files;
mod files;
mod handle;
#[cfg(feature = "http")]
mod http;
mod loading;
mod os;
mod paths;
mod platform;
mod process;
#[cfg(feature = "sqlite")]
mod sqlite;
mod streams;
mod term;

pub use files::{Privacy, save};
#[cfg(feature = "cli")]
pub use loading::reload_changed;
#[cfg(feature = "cli")]
pub use paths::working_folder;
pub use process::Process;
#[cfg(feature = "cli")]
pub use term::draw_table;

use super::Family;
use crate::eval::Capability;

const FILES: &[Capability] = &[Capability::Files];
const ENVIRONMENT: &[Capability] = &[Capability::Environment];
const FILE_URI: &[&str] = &["file-uri"];

pub const FAMILIES: &[Family] = &[
    Family::new("File names", files::names::WORDS),
    Family::new("Whole files", files::whole::WORDS),
    Family::new("Open files", files::open::WORDS),
    Family::new("Readers and writers", streams::WORDS),
    Family::new("CSV files", csv_files::WORDS),
    Family::new("Loading code", loading::WORDS),
    Family::new("The process", process::WORDS),
    Family::new("The console", console::WORDS),
    Family::new("Commands", command::WORDS),
    Family::new("The environment", os::environment::WORDS).within("os"),
    Family::new("Listing and examining files", os::examining::WORDS).within("os"),
    Family::new("Making, moving and removing files", os::changing::WORDS).within("os"),
    #[cfg(feature = "sqlite")]
    Family::new("SQLite", sqlite::WORDS),
    #[cfg(feature = "http")]
    Family::new("HTTP", http::WORDS),
    Family::new("Showing values", term::display::WORDS),
    Family::new("Styles", term::styles::printed::WORDS).within("term"),
    Family::new("Colours as strings", term::styles::named::WORDS).within("term"),
    Family::new("The cursor and layout", term::layout::WORDS).within("term"),
    Family::new("Styles as strings", term::styles::given::WORDS).within("termstr"),
];
