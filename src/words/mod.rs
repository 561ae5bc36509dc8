//! The words of the language itself. None of them touches the outside; those are in `modules`.

pub mod collections;
pub mod contexts;
pub mod control;
pub mod failures;
pub mod numbers;
pub mod printing;
pub mod tables;
#[cfg(feature = "tasks")]
pub mod tasks;
pub mod text;
pub mod time;
pub mod types;
pub mod unstoppable;

use crate::eval::Family;

pub const FAMILIES: &[&[Family]] = &[
    control::FAMILIES,
    contexts::FAMILIES,
    failures::FAMILIES,
    types::FAMILIES,
    numbers::FAMILIES,
    text::FAMILIES,
    &[time::FAMILY],
    &[printing::FAMILY],
    collections::FAMILIES,
    tables::FAMILIES,
    #[cfg(feature = "tasks")]
    tasks::FAMILIES,
];
