//! The entries of a dict, in order, in a tree whose nodes are shared between versions.
//!
//! `im::Vector` is the same structure, but it hides which nodes two vectors share, and the collector must
//! count each reference to a value exactly once.

use std::rc::Rc;

use super::trace::{Mark, Traced, Tracer};
use super::{Text, Value};
use crate::budget::{self, Charge};

const BITS: u32 = 4;
pub const WIDTH: usize = 1 << BITS;
/// An entry, with its share of the dict's index.
const ENTRY_COST: usize = 64;

pub type Entry = (Text, Value);

/// A leaf has entries and a branch has children.
pub struct Node {
    entries: Vec<Entry>,
    children: Vec<Rc<Node>>,
    mark: Mark,
    charge: Charge,
}

#[derive(Clone, Default)]
pub struct Trie {
    root: Rc<Node>,
    len: usize,
    /// How far an index is shifted to choose a child of the root.
    shift: u32,
}

impl Trie {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The entries of the leaf that holds `index`.
    #[inline]
    pub fn leaf(&self, index: usize) -> &[Entry] {
        let (mut node, mut shift) = (&self.root, self.shift);
        while let Some(child) = node.children.get((index >> shift) % WIDTH) {
            (node, shift) = (child, shift - BITS);
        }
        &node.entries
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&Entry> {
        self.leaf(index).get(index % WIDTH)
    }

    fn leaf_mut(&mut self, index: usize) -> &mut Node {
        let (mut node, mut shift) = (Rc::make_mut(&mut self.root), self.shift);
        while shift > 0 {
            let child = (index >> shift) % WIDTH;
            if child == node.children.len() {
                node.children.push(Rc::default());
            }
            (node, shift) = (Rc::make_mut(&mut node.children[child]), shift - BITS);
        }
        node
    }

    pub fn set(&mut self, index: usize, value: Value) {
        self.leaf_mut(index).entries[index % WIDTH].1 = value;
    }

    pub fn push(&mut self, entry: Entry) {
        if self.len == WIDTH << self.shift {
            let mut root = Node::default();
            root.children.push(self.root.clone());
            (self.root, self.shift) = (Rc::new(root), self.shift + BITS);
        }
        let leaf = self.leaf_mut(self.len);
        leaf.entries.push(entry);
        leaf.charge.resize(leaf.charge.bytes() + ENTRY_COST);
        self.len += 1;
    }

    /// The leaves that `other` does not have in the same place. A part that both share is not looked into.
    pub fn leaves_unshared<'a>(&'a self, other: &Self) -> Vec<&'a [Entry]> {
        fn gather<'a>(own: &'a Rc<Node>, theirs: Option<&Rc<Node>>, leaves: &mut Vec<&'a [Entry]>) {
            if theirs.is_some_and(|theirs| Rc::ptr_eq(own, theirs)) {
                return;
            } else if own.children.is_empty() {
                return leaves.push(&own.entries);
            }
            for (index, child) in own.children.iter().enumerate() {
                gather(child, theirs.and_then(|theirs| theirs.children.get(index)), leaves);
            }
        }
        let mut leaves = Vec::new();
        gather(&self.root, Some(&other.root), &mut leaves);
        leaves
    }

    pub fn adopt(&self) {
        self.root.adopt();
    }

    pub fn trace_into(&self, tracer: &mut Tracer) {
        tracer.edge(&self.root);
    }
}

impl Node {
    fn adopt(&self) {
        self.charge.adopt();
        self.children.iter().for_each(|child| child.adopt());
    }
}

impl Default for Node {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            children: Vec::new(),
            mark: Mark::default(),
            charge: Charge::new(budget::footprint::<Self>()),
        }
    }
}

impl Clone for Node {
    fn clone(&self) -> Self {
        let (entries, children) = (self.entries.clone(), self.children.clone());
        Self { entries, children, mark: Mark::default(), charge: self.charge.clone() }
    }
}

impl Traced for Node {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.entries.iter().for_each(|(_, value)| tracer.value(value));
        self.children.iter().for_each(|child| tracer.edge(child));
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        budget::release(std::mem::take(&mut self.entries));
    }
}
