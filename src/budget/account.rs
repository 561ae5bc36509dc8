//! Who pays for memory, operations and tasks.
//!
//! Each engine has an account, and each sandbox one below it. A [`Charge`](super::Charge) remembers the account that
//! it was made to and refunds that one, whenever and by whomever it is dropped. So an account's sum is exact at all
//! times, and nothing that one tenant does can move another's. What a host makes outside any call has no account
//! until it is handed to a script.

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::mem::ManuallyDrop;
use std::rc::{Rc, Weak};
use std::time::Duration;

/// The memory that an account's values may take when no limit is set.
pub const MAX_MEMORY: usize = if usize::BITS > 32 { (4u64 << 30) as usize } else { 2 << 30 };
/// A small heap is not worth a full collection until it has grown by this much.
const MIN_GROWTH: usize = 4 << 20;
/// What a full account may borrow, so that its code can still run and free something.
const LOAN: usize = 64 << 10;
/// With less room than this, an account counts as full.
const LEAST_ROOM: usize = 4 << 10;

thread_local! {
    /// Only lent for a run, so the thread has nothing to drop.
    static PAYER: ManuallyDrop<Cell<Option<Account>>> = const { ManuallyDrop::new(Cell::new(None)) };
}

/// The host's limits. Operations and time are per call from the host.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub operations: Option<u64>,
    pub depth: Option<usize>,
    pub memory: Option<usize>,
    pub time: Option<Duration>,
    pub tasks: Option<usize>,
}

impl Limits {
    /// The lower of each pair.
    #[inline]
    fn within(self, outer: Self) -> Self {
        fn lower<T: Ord + Copy>(a: Option<T>, b: Option<T>) -> Option<T> {
            a.zip(b).map(|(a, b)| a.min(b)).or(a).or(b)
        }
        Self {
            operations: lower(self.operations, outer.operations),
            depth: lower(self.depth, outer.depth),
            memory: lower(self.memory, outer.memory),
            time: lower(self.time, outer.time),
            tasks: lower(self.tasks, outer.tasks),
        }
    }
}

#[derive(Clone)]
pub struct Account(Rc<Ledger>);

pub struct WeakAccount(Weak<Ledger>);

/// Frees the garbage of an account and of those below it.
type Reclaim = fn(&Account);

/// Each count is its own and that of the accounts below it.
struct Ledger {
    used: Cell<usize>,
    /// The most that `used` has been.
    peak: Cell<usize>,
    parent: Option<Account>,
    /// The most that `used` may be: the limit, and the loan if it has one.
    ceiling: Cell<usize>,
    limits: Cell<Limits>,
    operations: Cell<u64>,
    tasks: Cell<usize>,
    /// Those of the tasks that are not of an account below.
    #[cfg(feature = "tasks")]
    own_tasks: Cell<usize>,
    has_children: Cell<bool>,
    /// It is called before memory is refused, and whenever `used` has passed `reclaim_at`.
    reclaim: Reclaim,
    reclaim_at: Cell<usize>,
    /// The collector's list of the values that it pays for.
    attachment: OnceCell<Box<dyn Any>>,
}

impl WeakAccount {
    pub fn upgrade(&self) -> Option<Account> {
        self.0.upgrade().map(Account)
    }
}

impl Ledger {
    fn memory_limit(&self) -> usize {
        self.limits.get().memory.unwrap_or(MAX_MEMORY)
    }

    fn has_room(&self, bytes: usize) -> bool {
        self.used.get().saturating_add(bytes) <= self.ceiling.get()
    }
}

impl Account {
    pub fn new(limits: Limits, reclaim: Reclaim) -> Self {
        Self::open(None, limits, reclaim)
    }

    /// An account whose bytes count here too.
    pub fn below(&self, limits: Limits) -> Self {
        self.0.has_children.set(true);
        Self::open(Some(self.clone()), limits, self.0.reclaim)
    }

    fn open(parent: Option<Self>, limits: Limits, reclaim: Reclaim) -> Self {
        Self(Rc::new(Ledger {
            used: Cell::new(0),
            peak: Cell::new(0),
            parent,
            ceiling: Cell::new(limits.memory.unwrap_or(MAX_MEMORY)),
            limits: Cell::new(limits),
            operations: Cell::new(0),
            tasks: Cell::new(0),
            #[cfg(feature = "tasks")]
            own_tasks: Cell::new(0),
            has_children: Cell::new(false),
            reclaim,
            reclaim_at: Cell::new(MIN_GROWTH),
            attachment: OnceCell::new(),
        }))
    }

    /// The account that pays for what is made now.
    #[inline(always)]
    pub fn payer() -> Option<Self> {
        PAYER.with(|payer| {
            let account = payer.take();
            let copy = account.clone();
            std::mem::forget(payer.replace(account));
            copy
        })
    }

    #[inline]
    pub(super) fn replace_payer(account: Option<Self>) -> Option<Self> {
        PAYER.with(|payer| payer.replace(account))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Whether it is `outer`, or lies below that.
    pub fn is_within(&self, outer: &Self) -> bool {
        self.with_those_above().any(|account| account.is_same(outer))
    }

    pub fn is_engines(&self) -> bool {
        self.0.parent.is_none()
    }

    pub fn has_children(&self) -> bool {
        self.0.has_children.get()
    }

    pub fn downgrade(&self) -> WeakAccount {
        WeakAccount(Rc::downgrade(&self.0))
    }

    pub fn attachment(&self) -> &OnceCell<Box<dyn Any>> {
        &self.0.attachment
    }

    pub fn used(&self) -> usize {
        self.0.used.get()
    }

    pub fn peak(&self) -> usize {
        self.0.peak.get()
    }

    pub fn operations(&self) -> u64 {
        self.0.operations.get()
    }

    pub fn tasks(&self) -> usize {
        self.0.tasks.get()
    }

    #[inline]
    pub fn set_limits(&self, limits: Limits) {
        if self.0.limits.replace(limits).memory != limits.memory {
            self.0.ceiling.set(self.0.memory_limit());
        }
    }

    /// Its own limits, within those of the accounts above.
    #[inline]
    pub fn limits(&self) -> Limits {
        self.ledgers().skip(1).fold(self.0.limits.get(), |limits, outer| limits.within(outer.limits.get()))
    }

    #[inline(always)]
    fn with_those_above(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |account| account.0.parent.as_ref())
    }

    #[inline(always)]
    fn ledgers(&self) -> impl Iterator<Item = &Ledger> {
        self.with_those_above().map(|account| &*account.0)
    }

    #[inline(always)]
    pub(super) fn charge(&self, bytes: usize) {
        for ledger in self.ledgers() {
            let used = ledger.used.get().wrapping_add(bytes);
            ledger.used.set(used);
            if used > ledger.peak.get() {
                ledger.peak.set(used);
            }
        }
    }

    #[inline]
    pub(super) fn count_operations(&self, operations: u64) {
        for ledger in self.ledgers() {
            ledger.operations.update(|done| done.saturating_add(operations));
        }
    }

    #[inline(always)]
    pub(super) fn refund(&self, bytes: usize) {
        debug_assert!(self.used() >= bytes, "an account is refunded more than it was charged");
        self.ledgers().for_each(|ledger| ledger.used.set(ledger.used.get().wrapping_sub(bytes)));
    }

    /// Whether `bytes` more fit as things are.
    #[inline]
    pub fn has_room(&self, bytes: usize) -> bool {
        self.ledgers().all(|ledger| ledger.has_room(bytes))
    }

    /// Whether `bytes` more fit once the garbage is gone. Only the accounts that need it are collected, the innermost first.
    pub(super) fn make_room(&self, bytes: usize) -> bool {
        for account @ Self(ledger) in self.with_those_above() {
            if !ledger.has_room(bytes) || ledger.used.get() > ledger.reclaim_at.get() {
                (ledger.reclaim)(account);
                ledger.reclaim_at.set(ledger.used.get().saturating_mul(2).saturating_add(MIN_GROWTH));
                if !ledger.has_room(bytes) {
                    return false;
                }
            }
        }
        true
    }

    /// To be called before each call from the host. A full account gets a loan, but no second one until it has had room
    /// again, or it could grow without end.
    #[inline]
    pub fn lend_if_full(&self) {
        for ledger in self.ledgers() {
            let (used, limit) = (ledger.used.get(), ledger.memory_limit());
            if used.saturating_add(LEAST_ROOM) <= limit {
                ledger.ceiling.set(limit);
            } else if ledger.ceiling.get() == limit {
                ledger.ceiling.set(used.max(limit).saturating_add(LOAN));
            }
        }
    }
}

/// Counts as one task of an account until it is dropped.
#[cfg(feature = "tasks")]
pub struct TaskPermit(Account);

#[cfg(feature = "tasks")]
impl Account {
    pub fn own_tasks(&self) -> usize {
        self.0.own_tasks.get()
    }

    /// None if the account, or one above it, has as many tasks as its limit allows.
    pub fn permit_task(&self) -> Option<TaskPermit> {
        if self.ledgers().any(|it| it.limits.get().tasks.is_some_and(|most| it.tasks.get() >= most)) {
            return None;
        }
        self.ledgers().for_each(|ledger| ledger.tasks.update(|tasks| tasks + 1));
        self.0.own_tasks.update(|tasks| tasks + 1);
        Some(TaskPermit(self.clone()))
    }
}

#[cfg(feature = "tasks")]
impl Drop for TaskPermit {
    fn drop(&mut self) {
        self.0.ledgers().for_each(|ledger| ledger.tasks.update(|tasks| tasks - 1));
        self.0.0.own_tasks.update(|tasks| tasks - 1);
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        debug_assert_eq!(self.used.get(), 0, "every charge keeps its account alive");
        super::release(self.parent.take());
    }
}

/// Charges what `body` makes to `account`.
#[inline]
pub fn paying<R>(account: Option<Account>, body: impl FnOnce() -> R) -> R {
    struct Restore(Option<Account>);

    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            Account::replace_payer(self.0.take());
        }
    }

    let _restore = Restore(Account::replace_payer(account));
    body()
}
