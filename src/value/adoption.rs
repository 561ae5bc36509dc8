//! Which account a value belongs to, and how one that a host has made outside any call gets one.

use super::Value;
use crate::budget::{Account, Charge};

/// How many parts of a value that the host has only lent are searched for one that a script has kept.
const SEARCHED: usize = 4096;

impl Value {
    fn charge(&self) -> Option<&Charge> {
        match self {
            Self::String(text) => Some(text.charge()),
            Self::Bytes(bytes) => Some(bytes.charge()),
            Self::Block(items) | Self::List(items) => Some(items.charge()),
            Self::Dict(dict) => Some(dict.charge()),
            Self::Table(table) => Some(table.cells.charge()),
            Self::Array(array) => Some(&array.charge),
            Self::Row(row) => Some(row.cells.charge()),
            Self::Context(context) => Some(&context.charge),
            _ => None,
        }
    }

    /// The account that pays for a string or a collection.
    pub fn account(&self) -> Option<Account> {
        match self {
            Self::Ref(cell) => cell.get().account(),
            Self::Error(error) => error.message.charge().account(),
            Self::Function(function) => function.body.charge().account(),
            other => other.charge()?.account(),
        }
    }

    /// Whether both are one and the same string or collection.
    pub fn is_same_storage(&self, other: &Self) -> bool {
        self.charge().zip(other.charge()).is_some_and(|(own, others)| std::ptr::eq(own, others))
    }

    /// Whether it is a string or a collection that nobody pays for.
    #[inline]
    pub fn is_orphan(&self) -> bool {
        self.charge().is_some_and(|charge| charge.account().is_none())
    }

    /// How many references there are to a string or a collection.
    pub fn holders(&self) -> usize {
        match self {
            Self::String(text) => text.holders(),
            Self::Block(items) | Self::List(items) => items.holders(),
            Self::Dict(dict) => dict.holders(),
            _ => 1,
        }
    }

    /// Charges all of it that has no account yet to the one that is paying.
    pub fn adopt(&self) {
        if Account::payer().is_none() || !self.is_orphan() {
            return;
        }
        let mut unvisited = vec![self.clone()];
        while let Some(value) = unvisited.pop() {
            match &value {
                _ if !value.charge().is_some_and(Charge::adopt) => {}
                Self::Block(items) | Self::List(items) => {
                    unvisited.extend(items.iter().filter(|item| item.is_orphan()).cloned())
                }
                Self::Dict(dict) => {
                    dict.adopt_storage();
                    for (key, value) in dict.iter() {
                        key.charge().adopt();
                        unvisited.push(value.clone());
                    }
                }
                _ => {}
            }
        }
    }

    /// Adopts a value that had so many holders when it was lent, or those of its parts, that have more now.
    pub fn adopt_if_kept(&self, holders: usize) {
        let mut unvisited = vec![(self, holders)];
        for _ in 0..SEARCHED {
            let Some((value, holders)) = unvisited.pop() else { return };
            match value {
                _ if !value.is_orphan() => {}
                _ if value.holders() > holders => value.adopt(),
                Self::Block(items) | Self::List(items) => {
                    unvisited.extend(items.iter().take(SEARCHED).map(|item| (item, 1)))
                }
                Self::Dict(dict) => unvisited.extend(dict.iter().take(SEARCHED).map(|(_, item)| (item, 1))),
                _ => {}
            }
        }
    }
}
