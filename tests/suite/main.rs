//! The integration tests, in one binary so that they are linked once.

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod console;
mod deadline;
#[cfg(feature = "cli")]
mod diagnostics;
#[cfg(all(
    unix,
    feature = "cli",
    feature = "crypto",
    feature = "documents",
    feature = "server",
    feature = "sqlite",
    feature = "storage"
))]
mod docs;
#[cfg(all(unix, feature = "cli"))]
mod editor;
mod embedding;
#[cfg(all(unix, feature = "cli"))]
mod examples;
mod extremes;
#[cfg(feature = "cli")]
mod formatter;
mod limits;
#[cfg(all(unix, feature = "cli"))]
mod outside;
#[cfg(all(unix, feature = "cli", feature = "postgres", feature = "tasks"))]
mod postgres;
mod properties;
mod sandboxes;
#[cfg(feature = "serde")]
mod serde_values;
#[cfg(all(unix, feature = "cli", feature = "server"))]
mod server;
mod snapshots;
#[cfg(feature = "cli")]
mod source_files;
#[cfg(feature = "cli")]
mod subcommands;
#[cfg(feature = "cli")]
mod support;
#[cfg(feature = "tasks")]
mod tasks;
mod tenants;
#[cfg(all(feature = "cli", feature = "documents"))]
mod workbooks;
