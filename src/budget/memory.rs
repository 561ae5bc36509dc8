//! How values pay for the bytes that they hold.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::rc::Rc;

use super::{Account, Refusal, poll};

/// The longest string, byte sequence or source text, in bytes.
pub const MAX_TEXT: usize = 512 << 20;
/// The most items in one block, list or dict, and the most cells in one table.
pub const MAX_ITEMS: usize = 100_000_000;

const ITEM_SIZE: usize = 16;
/// A request below this size is left to the next poll, which follows within one slice of work.
const SMALL: usize = 4096;

#[cfg(test)]
thread_local! {
pub static ON_CHARGE: Cell<Option<fn()>> = const { Cell::new(None) };
}

/// Asks whether `bytes` more fit, before they are taken. It records nothing.
#[inline]
pub fn reserve(bytes: usize) -> Result<(), Refusal> {
    if bytes < SMALL { Ok(()) } else { poll::make_room(bytes) }
}

/// Asks whether a string of `len` bytes may be made.
#[inline]
pub fn reserve_text(len: usize) -> Result<(), Refusal> {
    reserve(len.min(MAX_TEXT))?;
    if len > MAX_TEXT { Err(Refusal::TextTooLong) } else { Ok(()) }
}

/// Asks whether a collection of `count` items may be made.
#[inline]
pub fn reserve_items(count: usize) -> Result<(), Refusal> {
    reserve(count.min(MAX_ITEMS) * ITEM_SIZE)?;
    if count > MAX_ITEMS { Err(Refusal::TooManyItems) } else { Ok(()) }
}

/// The account that a number of bytes were charged to. Its holder knows the number, and must refund it.
#[derive(Default)]
struct Receipt(Cell<Option<Account>>);

impl Receipt {
    #[inline(always)]
    fn new(bytes: usize) -> Self {
        Self::of(Account::payer(), bytes)
    }

    #[inline(always)]
    fn of(account: Option<Account>, bytes: usize) -> Self {
        #[cfg(test)]
        ON_CHARGE.get().inspect(|hook| hook());
        poll::touch(bytes);
        account.as_ref().inspect(|account| account.charge(bytes));
        Self(Cell::new(account))
    }

    #[inline(always)]
    fn refund(&self, bytes: usize) {
        self.0.take().inspect(|account| account.refund(bytes));
    }

    fn account(&self) -> Option<Account> {
        let account = self.0.take();
        self.0.set(account.clone());
        account
    }
}

/// Bytes that count against an account for as long as this lives: the account that was paying when it was made.
#[derive(Default)]
pub struct Charge {
    receipt: Receipt,
    bytes: Cell<usize>,
}

impl Charge {
    #[inline(always)]
    pub fn new(bytes: usize) -> Self {
        Self { receipt: Receipt::new(bytes), bytes: Cell::new(bytes) }
    }

    /// Reserves and then charges, for the scratch space of a long built-in.
    pub fn reserved(bytes: usize) -> Result<Self, Refusal> {
        reserve(bytes)?;
        Ok(Self::new(bytes))
    }

    pub fn bytes(&self) -> usize {
        self.bytes.get()
    }

    /// Charges more to the same account.
    pub fn add(&self, bytes: usize) {
        let more =
            Receipt::of(if self.bytes() == 0 { Account::payer() } else { self.receipt.0.take() }, bytes);
        self.receipt.0.set(more.0.take());
        self.bytes.update(|held| held + bytes);
    }

    /// Charges a new total to the account that is paying now. Whoever makes a value grow pays for all of it, so that no
    /// tenant can grow one at another's cost.
    pub fn resize(&self, bytes: usize) {
        let held = self.bytes.replace(bytes);
        self.receipt.refund(held);
        let receipt = Receipt::new(bytes.saturating_sub(held));
        receipt.account().inspect(|account| account.charge(held.min(bytes)));
        self.receipt.0.set(receipt.0.take());
    }

    /// Moves the bytes to the account that is paying now, if they have none yet, and tells whether it did.
    pub fn adopt(&self) -> bool {
        let is_orphan = self.account().is_none();
        if is_orphan {
            self.resize(self.bytes());
        }
        is_orphan
    }

    #[inline]
    pub fn account(&self) -> Option<Account> {
        self.receipt.account()
    }
}

impl Clone for Charge {
    fn clone(&self) -> Self {
        Self::new(self.bytes())
    }
}

impl Drop for Charge {
    #[inline(always)]
    fn drop(&mut self) {
        self.receipt.refund(self.bytes.get());
    }
}

impl fmt::Debug for Charge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Charge").field(&self.bytes()).finish()
    }
}

/// The size of a shared `T`, with what the allocator and the reference counts add.
pub const fn footprint<T>() -> usize {
    size_of::<T>() + 32
}

/// A field that charges for the struct `T` that holds it.
pub struct Footprint<T>(Receipt, PhantomData<fn() -> T>);

impl<T> Default for Footprint<T> {
    #[inline]
    fn default() -> Self {
        Self(Receipt::new(footprint::<T>()), PhantomData)
    }
}

impl<T> Footprint<T> {
    /// The account that was paying when the value was made.
    pub fn account(&self) -> Option<Account> {
        self.0.account()
    }
}

impl<T> Clone for Footprint<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> Drop for Footprint<T> {
    #[inline]
    fn drop(&mut self) {
        self.0.refund(footprint::<T>());
    }
}

/// A `T` that pays for its own size.
pub struct Charged<T> {
    inner: T,
    _footprint: Footprint<T>,
}

impl<T> Charged<T> {
    pub fn shared(inner: T) -> Rc<Self> {
        Rc::new(Self { inner, _footprint: Footprint::default() })
    }
}

impl<T> Deref for Charged<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}
