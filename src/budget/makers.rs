//! Who has made a value that records no owner.

use super::{Account, Footprint};

impl<T> Footprint<T> {
    /// The account that was paying when the value was made.
    pub fn account(&self) -> Option<Account> {
        self.0.account()
    }
}
