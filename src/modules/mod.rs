//! The native modules, a folder each. Their words are made when a script first names them.
//!
//! A word that touches the outside names its capability, and finds its files through [`support::paths`].

mod arguments;
mod codec;
mod command;
mod conversion;
#[cfg(feature = "crypto")]
mod crypto;
mod csv;
#[cfg(feature = "documents")]
mod documents;
pub mod eyr;
pub mod files;
#[cfg(feature = "http")]
mod http;
mod json;
pub mod loading;
mod matching;
mod math;
mod numeric;
mod os;
#[cfg(feature = "postgres")]
mod postgres;
pub mod process;
mod regexp;
#[cfg(feature = "server")]
pub mod server;
pub mod snapshots;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "storage")]
mod storage;
pub mod streams;
pub mod support;
pub mod term;
mod trees;
mod validation;

use crate::eval::{Capability, Family};

pub const FILES: &[Capability] = &[Capability::Files];
pub const ENVIRONMENT: &[Capability] = &[Capability::Environment];
#[cfg(any(feature = "http", feature = "postgres", feature = "server"))]
const NETWORK: &[Capability] = &[Capability::Network];
const FILE_URI: &[&str] = &["file-uri"];

/// The modules that only compute.
pub const COMPUTING: &[&[Family]] = &[
    math::FAMILIES,
    numeric::FAMILIES,
    &[csv::FAMILY],
    &[json::FAMILY],
    &[regexp::FAMILY],
    &[validation::FAMILY],
    &[matching::FAMILY],
    &[conversion::FAMILY],
    &[arguments::FAMILY],
    &[eyr::FAMILY],
    &[trees::FAMILY],
    #[cfg(feature = "crypto")]
    crypto::FAMILIES,
    #[cfg(feature = "documents")]
    documents::FAMILIES,
];

/// The modules that can reach the outside. A test demands a capability of each word, or a reason why not.
pub const REACHING_OUT: &[&[Family]] = &[
    files::FAMILIES,
    &[streams::FAMILY],
    &[csv::files::FAMILY],
    #[cfg(feature = "documents")]
    &[documents::xlsx::files::FAMILY],
    &[loading::FAMILY],
    &[process::FAMILY],
    &[command::FAMILY],
    os::FAMILIES,
    #[cfg(feature = "sqlite")]
    &[sqlite::FAMILY],
    #[cfg(feature = "storage")]
    &[storage::FAMILY],
    #[cfg(feature = "http")]
    &[http::FAMILY],
    #[cfg(feature = "server")]
    server::FAMILIES,
    #[cfg(feature = "postgres")]
    &[postgres::FAMILY],
    term::FAMILIES,
];
