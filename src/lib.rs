//! The Rye language for Rust hosts: first-class contexts, and sandboxes that hold.
//!
//! An [`Engine`] runs scripts in [`Context`]s, which are tables of words with a link to a parent. A host keeps
//! what all scripts share in one context, and gives each untrusted script a cheap [sandbox](Engine::sandbox)
//! below it: the script reads all that the parent sees, and can change nothing outside itself.
//!
//! ```
//! use secale::{Engine, ErrorKind, Limits, Value};
//!
//! let mut engine = Engine::new();
//! engine.register("twice", |n: i64| n * 2);
//! assert_eq!(engine.eval::<i64>("twice 21")?, 42);
//!
//! let shared = engine.context();
//! shared.set("rate", 5)?;
//! let tenant = engine.sandbox(&shared);
//!
//! let rules = engine.load("rules.rye", "price: fn { count } { count * rate }")?;
//! engine.run_in::<Value>(&tenant, &rules)?;
//! assert_eq!(engine.call::<i64>(&tenant, "price", (10,))?, 50);
//!
//! engine.set_limits(Limits::default().max_ops(10_000));
//! let error = engine.eval_in::<Value>(&tenant, "forever { }").unwrap_err();
//! assert!(matches!(error.kind(), ErrorKind::Limit));
//! # Ok::<(), secale::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | pass data in and out | [`IntoValue`], [`FromValue`], [`Value`]; `to_value` and `from_value` for serde |
//! | give scripts functions and types | [`Engine::register`], [`Engine::register_method`], [`HostType`] |
//! | let scripts reach the outside | [`Engine::grant`], [`Engine::confine_files`], [`Engine::set_output`] |
//! | stop a runaway script | [`Limits`], [`InterruptHandle`] |
//! | keep many tenants | [`Engine::tenant`], [`Engine::check`], [`Engine::usage`], [`Engine::snapshot`] |
//! | report what went wrong | [`Error`] |
//!
//! An engine and its values stay on the thread that made them, so a service has one engine per worker thread.
//! [`Error`] and [`InterruptHandle`] can cross threads.
//!
//! # Features
//!
//! All are on by default. A host usually turns them off and picks what it needs.
//!
//! | feature | adds |
//! | --- | --- |
//! | `serde` | conversions between values and serde's types |
//! | `tasks` | `go`, channels and locks for scripts; async functions and stepping for hosts |
//! | `sqlite` | the SQLite words |
//! | `http` | the HTTP client words |
//! | `server` | the HTTP server words; it implies `tasks` |
//! | `postgres` | the PostgreSQL words |
//! | `crypto` | hashes, signatures, passwords and tokens |
//! | `console` | `Console`, a console on any context of a live engine |
//! | `cli` | the `secale` binary |

#![deny(missing_docs)]
#![cfg_attr(not(test), deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::unreachable))]
#![cfg_attr(not(test), deny(clippy::disallowed_methods))]

mod budget;
mod bug;
mod context;
mod eval;
mod host;
mod library;
mod modules;
mod syntax;
#[cfg(test)]
mod tests;
mod tools;
mod value;
mod words;

pub use eval::Capability;
pub use host::{
    Arguments, Caller, Context, Engine, Error, ErrorKind, Fields, FromValue, Function, HostFunction,
    HostType, InterruptHandle, IntoValue, LimitKind, Limits, Location, Object, Script, TenantBuilder, Usage,
    Value,
};
#[cfg(feature = "tasks")]
pub use host::{AsyncCaller, AsyncHostFunction, AsyncHostFunctionWith, Task};
#[cfg(feature = "serde")]
pub use host::{Serde, from_value, to_value};
#[cfg(feature = "console")]
pub use tools::Console;
#[cfg(feature = "console")]
#[doc(hidden)]
pub use tools::tooling;

/// Runs the programs of the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Guide;

/// And those of the page on snapshots.
#[cfg(doctest)]
#[doc = include_str!("../docs/snapshots.md")]
struct Snapshots;

/// And the host of the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
