//! Who pays for memory.
//!
//! Each engine has an account, and each sandbox one below it. A [`Charge`](super::Charge) remembers the account that
//! it was made to and refunds that one, whenever and by whomever it is dropped. So an account's sum is exact at all
//! times, and nothing that one tenant does can move another's. What a host makes outside any call has no account
//! until it is handed to a script.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::time::Duration;

/// The memory that an account's values may take when no limit is set.
pub const MAX_MEMORY: usize = if usize::BITS > 32 { (4u64 << 30) as usize } else { 2 << 30 };
/// A small heap is not worth a full collection until it has grown by this much.
const MIN_GROWTH: usize = 4 << 20;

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
        }
    }
}

#[derive(Clone)]
pub struct Account(Rc<Ledger>);

struct Ledger {
    /// Its own bytes, and those of the accounts below it.
    used: Cell<usize>,
    parent: Option<Account>,
    limits: Cell<Limits>,
    /// Frees what it can: before memory is refused, and whenever `used` has passed `reclaim_at`.
    reclaim: fn(),
    reclaim_at: Cell<usize>,
}

impl Account {
    pub fn new(limits: Limits, reclaim: fn()) -> Self {
        Self::open(None, limits, reclaim)
    }

    /// An account whose bytes count here too.
    pub fn below(&self, limits: Limits) -> Self {
        Self::open(Some(self.clone()), limits, self.0.reclaim)
    }

    fn open(parent: Option<Self>, limits: Limits, reclaim: fn()) -> Self {
        Self(Rc::new(Ledger {
            used: Cell::new(0),
            parent,
            limits: Cell::new(limits),
            reclaim,
            reclaim_at: Cell::new(MIN_GROWTH),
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

    pub fn used(&self) -> usize {
        self.0.used.get()
    }

    #[inline]
    pub fn set_limits(&self, limits: Limits) {
        self.0.limits.set(limits);
    }

    /// Its own limits, within those of the accounts above.
    #[inline]
    pub fn limits(&self) -> Limits {
        self.ledgers().skip(1).fold(self.0.limits.get(), |limits, outer| limits.within(outer.limits.get()))
    }

    #[inline(always)]
    fn ledgers(&self) -> impl Iterator<Item = &Ledger> {
        std::iter::successors(Some(&*self.0), |ledger| ledger.parent.as_ref().map(|parent| &*parent.0))
    }

    #[inline(always)]
    pub(super) fn charge(&self, bytes: usize) {
        self.ledgers().for_each(|ledger| ledger.used.set(ledger.used.get().wrapping_add(bytes)));
    }

    #[inline(always)]
    pub(super) fn refund(&self, bytes: usize) {
        debug_assert!(self.used() >= bytes, "an account is refunded more than it was charged");
        self.ledgers().for_each(|ledger| ledger.used.set(ledger.used.get().wrapping_sub(bytes)));
    }

    /// Whether `bytes` more fit as things are.
    #[inline]
    pub fn has_room(&self, bytes: usize) -> bool {
        self.ledgers().all(|ledger| {
            ledger.used.get().saturating_add(bytes) <= ledger.limits.get().memory.unwrap_or(MAX_MEMORY)
        })
    }

    /// Whether `bytes` more fit once the garbage is gone.
    pub(super) fn make_room(&self, bytes: usize) -> bool {
        let engine = self.ledgers().last().unwrap_or(&self.0);
        if !self.has_room(bytes) || engine.used.get() > engine.reclaim_at.get() {
            (engine.reclaim)();
            engine.reclaim_at.set(engine.used.get().saturating_mul(2).saturating_add(MIN_GROWTH));
        }
        self.has_room(bytes)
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
