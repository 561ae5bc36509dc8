//! The compiled code that is kept on a block.
//!
//! Code addresses the current context's words by slot and takes unshadowed built-ins for granted, so a block
//! has one version for each situation in which it runs.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use super::code::{Place, Segment, Shape};
use super::state::{Arm, Construct, JoinKey, Kind, ParseState, Step};
use crate::budget::Footprint;
use crate::value::{BuiltinAccess, CodeCache, Function, Layout, Map, Series, Word};

/// A block that has run in this many situations shares one version, which goes by names, among all others.
const MAX_VERSIONS: usize = 8;
/// A body that always needs a context is tried without one once in this many calls.
const CONTEXT_PENALTY: i64 = 64;
const MAX_RECOMPILATIONS: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Block,
    /// The body of a function, which `return` can leave directly.
    Body,
    /// `[ ]` and `evals`.
    Items,
    All,
    Any,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Injection {
    None,
    Value,
    Failure,
}

/// All that a version takes for granted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct VersionKey {
    /// The id of the current context's layout, or [`VersionKey::BY_NAME`].
    pub layout: u64,
    pub shadowings: u32,
    pub access: BuiltinAccess,
    pub mode: Mode,
    pub injection: Injection,
    /// Nothing is inlined or assumed, and each operation is counted as it begins.
    pub is_plain: bool,
}

impl VersionKey {
    pub const BY_NAME: u64 = 0;

    /// The same in two machine words, which every call compares.
    #[inline(always)]
    fn key(self) -> (u64, u64) {
        let call_key = CallKey::new(self.shadowings, self.access, self.is_plain);
        (self.layout, call_key.0 | (self.mode as u64) << 16 | (self.injection as u64) << 24)
    }
}

/// The part of a situation that a call shares with its caller, in one machine word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CallKey(u64);

impl CallKey {
    #[inline(always)]
    pub fn new(shadowings: u32, access: BuiltinAccess, is_plain: bool) -> Self {
        Self(u64::from(shadowings) << 32 | u64::from(is_plain) << 8 | access as u64)
    }

    #[inline(always)]
    pub fn with_access(self, access: BuiltinAccess) -> Self {
        Self(self.0 & !0xff | access as u64)
    }
}

/// What a word was last seen to hold.
#[derive(Clone, Copy)]
pub struct Hint {
    pub shape: Shape,
    pub is_local: bool,
}

pub struct Version {
    pub situation: VersionKey,
    key: (u64, u64),
    pub call_key: CallKey,
    /// Whether the caller must put the injected value in the first register.
    pub takes_injection: bool,
    pub start: ParseState,
    pub entry: OnceCell<Rc<Segment>>,
    pub segments: RefCell<Vec<Rc<Segment>>>,
    pub joins: RefCell<Map<JoinKey, (Place, ParseState)>>,
    pub hints: RefCell<Map<Word, Hint>>,
    /// How many versions for the same situation it has replaced.
    generation: u8,
    /// Rises with each call, and falls when a light one needs a context after all. Calls are light while it lasts.
    credit: Cell<i64>,
    pub light: OnceCell<LightCode>,
    _footprint: Footprint<(Self, Construct, Arm)>,
}

/// What a call without a context runs.
pub struct LightCode {
    pub entry: Rc<Segment>,
    /// How many registers it takes for its words, and in all.
    pub locals: usize,
    pub size: usize,
}

impl Version {
    fn new(block: &Series, situation: VersionKey, generation: u8) -> Rc<Self> {
        let kind = match situation.mode {
            Mode::Block | Mode::Body => Kind::Group,
            Mode::Items => Kind::Items,
            Mode::All => Kind::Until(false),
            Mode::Any => Kind::Until(true),
        };
        let arm = Arm { block: None, ..Arm::new(block, situation.injection, 0, kind) };
        let takes_injection = arm.injection != Injection::None;
        let construct = Construct {
            kind,
            arms: vec![arm],
            base: 0,
            outer: None,
            depth: 0,
            is_control: false,
            is_discarded: false,
        };
        let start = ParseState {
            construct: Rc::new(construct),
            arm: 0,
            at: block.cursor(),
            open: None,
            step: Step::Enter,
            top: takes_injection.into(),
            promise: None,
            ticks: 0,
            after_miss: false,
            is_merging: false,
        };
        let (entry, segments, joins, hints, _footprint) = Default::default();
        Rc::new(Self {
            situation,
            key: situation.key(),
            takes_injection,
            start,
            entry,
            segments,
            joins,
            hints,
            generation,
            credit: Cell::new(2 * CONTEXT_PENALTY),
            light: OnceCell::new(),
            call_key: CallKey::new(situation.shadowings, situation.access, situation.is_plain),
            _footprint,
        })
    }

    /// Whether guards have kept missing through so many versions that this one stays, whatever it misses.
    pub fn is_last_try(&self) -> bool {
        self.generation >= MAX_RECOMPILATIONS
    }

    /// Lets calls of a function with this body do without a context, once the entry has been compiled.
    pub fn offer_light_calls(&self, function: &Function) {
        if let Some(entry) = self.entry.get().filter(|_| self.situation.layout == function.layout.id) {
            let locals = entry.locals.max(function.arity);
            let _ =
                self.light.set(LightCode { entry: entry.clone(), locals, size: locals + entry.registers });
        }
    }

    /// Counts a call, and gives the code for it if it should be tried without a context.
    #[inline(always)]
    pub fn light_code(&self) -> Option<&LightCode> {
        self.light.get().filter(|_| self.credit.replace(self.credit.get() + 1) > 0)
    }

    pub fn note_needed_context(&self) {
        self.credit.set(self.credit.get() - CONTEXT_PENALTY);
    }
}

/// What the evaluator keeps on a block.
#[derive(Default)]
pub struct Cache {
    /// The version that ran last.
    newest: Cell<Option<Rc<Version>>>,
    versions: RefCell<Vec<Rc<Version>>>,
    /// The arity and the layout of the last function made with this block as its body.
    pub signature: RefCell<Option<(usize, Rc<Layout>)>>,
    /// Whether a context has been made from this block.
    pub has_made_context: Cell<bool>,
    /// The layout that all but the first of those share.
    pub context_layout: RefCell<Option<Rc<Layout>>>,
    _footprint: Footprint<Self>,
}

impl CodeCache for Cache {
    fn forget(&self) {
        self.newest.take();
        drop(self.versions.try_borrow_mut().map(|mut versions| std::mem::take(&mut *versions)));
    }
}

impl Cache {
    #[inline(always)]
    pub fn version(block: &Series, situation: VersionKey) -> Rc<Version> {
        let Some(cache) = block.code_cache::<Self>() else { return Version::new(block, situation, 0) };
        let newest = cache.newest.take();
        let fitting = newest.as_ref().filter(|version| version.key == situation.key()).cloned();
        std::mem::forget(cache.newest.replace(newest));
        fitting.unwrap_or_else(|| cache.search(block, situation))
    }

    #[inline(never)]
    fn search(&self, block: &Series, mut situation: VersionKey) -> Rc<Version> {
        let mut versions = self.versions.borrow_mut();
        let find = |versions: &[Rc<Version>], situation| {
            versions.iter().find(|it| it.situation == situation).cloned()
        };
        let version = find(&versions, situation).unwrap_or_else(|| {
            versions.retain(|version| version.situation.shadowings == situation.shadowings);
            if versions.len() >= MAX_VERSIONS {
                situation.layout = VersionKey::BY_NAME;
            }
            find(&versions, situation)
                .unwrap_or_else(|| versions.push_mut(Version::new(block, situation, 0)).clone())
        });
        self.newest.set(Some(version.clone()));
        version
    }

    /// Starts a version afresh, keeping what it has learnt about its words.
    pub fn replace(block: &Series, old: &Version) -> Rc<Version> {
        let new = Version::new(block, old.situation, old.generation.saturating_add(1));
        new.hints.replace(old.hints.borrow().clone());
        if let Some(cache) = block.code_cache::<Self>() {
            let mut versions = cache.versions.borrow_mut();
            versions.retain(|version| version.situation != old.situation);
            versions.push(new.clone());
            cache.newest.set(Some(new.clone()));
        }
        new
    }
}

/// The versions of the functions that were called last, found by their layout without looking at the block.
pub struct RecentBodies(Box<[Option<Rc<Version>>; 64]>);

impl Default for RecentBodies {
    fn default() -> Self {
        Self(Box::new([const { None }; 64]))
    }
}

impl RecentBodies {
    #[inline(always)]
    fn entry(&mut self, layout: u64) -> &mut Option<Rc<Version>> {
        &mut self.0[layout as usize % 64]
    }

    /// A function's layout belongs to its body alone, so it tells bodies apart.
    #[inline(always)]
    pub fn version(&mut self, body: &Series, situation: VersionKey) -> Rc<Version> {
        match self.entry(situation.layout) {
            Some(version) if version.key == situation.key() => version.clone(),
            _ => self.load(body, situation),
        }
    }

    /// The same, if it is at hand.
    #[inline(always)]
    pub fn known(&mut self, layout: u64, call_key: CallKey) -> Option<Rc<Version>> {
        self.entry(layout).as_ref().filter(|it| it.key.0 == layout && it.call_key == call_key).cloned()
    }

    #[cold]
    fn load(&mut self, body: &Series, situation: VersionKey) -> Rc<Version> {
        let version = Cache::version(body, situation);
        if version.situation.layout != VersionKey::BY_NAME {
            *self.entry(situation.layout) = Some(version.clone());
        }
        version
    }

    pub fn forget(&mut self, version: &Version) {
        *self.entry(version.situation.layout) = None;
    }
}
