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
    pub call_key: CallKey,
    pub mode: Mode,
    pub injection: Injection,
}

impl VersionKey {
    pub const BY_NAME: u64 = 0;

    /// The same in two machine words, which every call compares.
    #[inline(always)]
    fn packed(self) -> (u64, u64) {
        (self.layout, self.call_key.0 | (self.mode as u64) << 16 | (self.injection as u64) << 24)
    }
}

/// What code must allow for, beyond running alone.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Style {
    #[default]
    Alone = 0,
    /// Other tasks may run during any call.
    AmongTasks = 1,
    /// Moreover, each lookup checks whether it comes upon anything guarded.
    Watchful = 2,
    /// Moreover, nothing is inlined or assumed, and each operation is counted as it begins.
    Plain = 4,
}

/// The part of a situation that a call shares with its caller, in one machine word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CallKey(u64);

impl CallKey {
    #[inline(always)]
    pub fn new(shadowings: u32, access: BuiltinAccess, style: Style) -> Self {
        Self(u64::from(shadowings) << 32 | (style as u64) << 8 | access as u64)
    }

    #[inline(always)]
    pub fn with_access(self, access: BuiltinAccess) -> Self {
        Self(self.0 & !0xff | access as u64)
    }

    #[inline(always)]
    pub fn is_plain(self) -> bool {
        self.0 & (Style::Plain as u64) << 8 != 0
    }

    pub fn is_at_least(self, style: Style) -> bool {
        (self.0 >> 8) as u8 >= style as u8
    }

    pub fn has_access(self, access: BuiltinAccess) -> bool {
        self == self.with_access(access)
    }

    fn shadowings(self) -> u64 {
        self.0 >> 32
    }
}

/// What a word was last seen to hold.
#[derive(Clone, Copy)]
pub struct Hint {
    pub shape: Shape,
    pub is_local: bool,
}

pub struct Version {
    pub key: VersionKey,
    packed_key: (u64, u64),
    /// The shadowing bits of the built-ins that its code names, and those among them that it has guards for.
    named_builtins: Cell<u64>,
    guarded_builtins: Cell<u64>,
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
    fn new(block: &Series, key: VersionKey, generation: u8) -> Rc<Self> {
        let kind = match key.mode {
            Mode::Block | Mode::Body => Kind::Group,
            Mode::Items => Kind::Items,
            Mode::All => Kind::Until(false),
            Mode::Any => Kind::Until(true),
        };
        let arm = Arm { block: None, ..Arm::new(block, key.injection, 0, kind) };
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
            start: block.cursor(),
            open: None,
            step: Step::Enter,
            top: takes_injection.into(),
            promise: None,
            ticks: 0,
            after_miss: false,
            is_merging: false,
        };

        Rc::new(Self {
            key,
            packed_key: key.packed(),
            named_builtins: Cell::new(0),
            guarded_builtins: Cell::new(0),
            takes_injection,
            start,
            entry: OnceCell::new(),
            segments: RefCell::default(),
            joins: RefCell::default(),
            hints: RefCell::default(),
            generation,
            credit: Cell::new(2 * CONTEXT_PENALTY),
            light: OnceCell::new(),

            _footprint: Footprint::default(),
        })
    }

    /// Whether it was compiled for a chain that shadows just these of the built-ins that it names.
    #[inline(always)]
    pub fn suits(&self, shadowed: u64) -> bool {
        shadowed & self.named_builtins.get() == self.guarded_builtins.get()
    }

    #[inline(always)]
    fn is_for(&self, key: VersionKey, shadowed: u64) -> bool {
        self.packed_key == key.packed() && self.suits(shadowed)
    }

    /// Records that the code names a built-in with this shadowing bit, and tells whether it needs a guard on this chain.
    pub fn note_builtin(&self, bit: u64, shadowed: u64) -> bool {
        if (shadowed ^ self.guarded_builtins.get()) & self.named_builtins.get() & bit != 0 {
            // The code has shadowed a built-in that it took for granted before, and suits no chain any more.
            self.guarded_builtins.set(u64::MAX);
        }
        self.named_builtins.update(|named| named | bit);
        self.guarded_builtins.update(|guarded| guarded | bit & shadowed);
        bit & shadowed != 0
    }

    /// Whether guards have kept missing through so many versions that this one stays, whatever it misses.
    pub fn is_last_try(&self) -> bool {
        self.generation >= MAX_RECOMPILATIONS
    }

    /// Lets calls of a function with this body do without a context, once the entry has been compiled.
    pub fn offer_light_calls(&self, function: &Function) {
        // A function without parameters has another version for when it is given a value all the same.
        let is_usual =
            self.key.layout == function.layout.id && self.key.injection == function.injection(function.arity);
        if let Some(entry) = self.entry.get().filter(|_| is_usual) {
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
    pub fn version(block: &Series, key: VersionKey, shadowed: u64) -> Rc<Version> {
        let Some(cache) = block.code_cache::<Self>() else { return Version::new(block, key, 0) };
        let newest = cache.newest.take();
        let fitting = newest.as_ref().filter(|version| version.is_for(key, shadowed)).cloned();
        std::mem::forget(cache.newest.replace(newest));
        fitting.unwrap_or_else(|| cache.search(block, key, shadowed))
    }

    #[inline(never)]
    fn search(&self, block: &Series, mut key: VersionKey, shadowed: u64) -> Rc<Version> {
        let mut versions = self.versions.borrow_mut();
        let find =
            |versions: &[Rc<Version>], key| versions.iter().find(|it| it.is_for(key, shadowed)).cloned();
        let version = find(&versions, key).unwrap_or_else(|| {
            versions.retain(|version| version.key.call_key.shadowings() == key.call_key.shadowings());
            if versions.len() >= MAX_VERSIONS {
                key.layout = VersionKey::BY_NAME;
            }
            find(&versions, key).unwrap_or_else(|| {
                if versions.len() >= 2 * MAX_VERSIONS {
                    versions.remove(0);
                }
                versions.push_mut(Version::new(block, key, 0)).clone()
            })
        });
        self.newest.set(Some(version.clone()));
        version
    }

    /// Starts a version afresh, keeping what it has learnt about its words.
    pub fn replace(block: &Series, old: &Version) -> Rc<Version> {
        let new = Version::new(block, old.key, old.generation.saturating_add(1));
        new.hints.replace(old.hints.borrow().clone());
        if let Some(cache) = block.code_cache::<Self>() {
            let mut versions = cache.versions.borrow_mut();
            versions.retain(|version| !std::ptr::eq(&**version, old));
            if versions.len() >= 2 * MAX_VERSIONS {
                versions.remove(0);
            }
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
    pub fn version(&mut self, body: &Series, key: VersionKey, shadowed: u64) -> Rc<Version> {
        match self.entry(key.layout) {
            Some(version) if version.is_for(key, shadowed) => version.clone(),
            _ => self.load(body, key, shadowed),
        }
    }

    /// The same for a call with as many arguments as the function has parameters.
    #[inline(always)]
    pub fn for_light_call(&mut self, function: &Function, call_key: CallKey, shadowed: u64) -> Rc<Version> {
        let layout = function.layout.id;
        match self.entry(layout) {
            Some(version)
                if version.key.layout == layout
                    && version.key.call_key == call_key
                    && version.suits(shadowed) =>
            {
                version.clone()
            }
            _ => {
                let layout = if call_key.is_plain() { VersionKey::BY_NAME } else { layout };
                let key = VersionKey {
                    layout,
                    call_key,
                    mode: Mode::Body,
                    injection: function.injection(function.arity),
                };
                self.load(&function.body, key, shadowed)
            }
        }
    }

    #[cold]
    fn load(&mut self, body: &Series, key: VersionKey, shadowed: u64) -> Rc<Version> {
        let version = Cache::version(body, key, shadowed);
        if version.key.layout != VersionKey::BY_NAME {
            *self.entry(key.layout) = Some(version.clone());
        }
        version
    }

    pub fn forget(&mut self, version: &Version) {
        *self.entry(version.key.layout) = None;
    }
}
