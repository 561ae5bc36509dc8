//! Format 1 of a store. **Every later release must read it**: nothing here may change its meaning or its number, and
//! whatever an earlier release could not read needs a new format.
//!
//! # The database
//!
//! A store is a SQLite database with the [`APPLICATION_ID`], the format as its `user_version`, and just the [`SCHEMA`].
//!
//! The store itself is *part* 0. The contexts, refs and matrices that it leads to are parts with numbers from 1, which
//! are never used again. `entries` has a row for each word of a context, whose `name` is `:` and then the word, and
//! one for the *head* of each part, whose `name` is empty. Only part 0 may lack a head.
//!
//! `commits` has a row for each of the latest commits, and always for the last. `revision` counts them from 0, which
//! made the file. `last_part` is the highest number given out. `changed` lists the entries that the commit wrote or
//! removed, each as a *number* for the part and a *text* for the name, so that other openings read only those.
//! `digest` is the sum, modulo 2^32, of the [`checksum`] of every entry. SQLite checks its structure but not its
//! contents; the digest finds a row that has been changed or lost.
//!
//! # The body of an entry
//!
//! Numbers, texts and values are as the [`codec`](crate::modules::codec::format) has them. Every float is finite.
//!
//! | entry | body |
//! | --- | --- |
//! | word | a byte, its place in [`BINDINGS`]; a number, its rank in the order of binding; a value |
//! | head of a context | [`head::CONTEXT`]; a byte of flags; the docstring; a value, the parent or void |
//! | head of a ref | [`head::REF`]; a value |
//! | head of a matrix | [`head::MATRIX`]; the numbers of rows and columns; a float for each element, row after row |

use crate::value::BindingFlags;

/// `Seca`.
pub const APPLICATION_ID: i32 = 0x5365_6361;
pub const FORMAT: i32 = 1;

/// `entries` keeps its rowid, since SQLite would otherwise read a large body to compare a neighbour's key.
pub const SCHEMA: [&str; 2] = [
    "CREATE TABLE commits (revision INTEGER PRIMARY KEY, last_part INTEGER NOT NULL, digest INTEGER NOT NULL, changed BLOB NOT NULL)",
    "CREATE TABLE entries (part INTEGER NOT NULL, name TEXT NOT NULL, body BLOB NOT NULL, UNIQUE (part, name))",
];

/// The number of a part.
pub type Id = i64;
pub const STORE: Id = 0;

/// The deepest that values lie in one another within an entry.
pub const MAX_DEPTH: usize = 10_000;

/// The CRC-32 of the part as 8 bytes, the lowest first, of the name and of the body.
pub fn checksum(part: Id, name: &str, body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    [&part.to_le_bytes(), name.as_bytes(), body].iter().for_each(|bytes| hasher.update(bytes));
    hasher.finalize()
}

/// The first byte of a head, and the flags of a context.
pub mod head {
    pub const CONTEXT: u8 = 0;
    pub const REF: u8 = 1;
    pub const MATRIX: u8 = 2;

    pub const IS_ISOLATE: u8 = 1;
    pub const IS_PURE_CALL: u8 = 2;
}

pub const BINDINGS: [BindingFlags; 3] =
    [BindingFlags::VARIABLE, BindingFlags::CONSTANT, BindingFlags::STRICT];
