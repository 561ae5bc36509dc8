//! Lookup as the language defines it, with no site, leap or shortcut. Tests hold the real one against it.

use std::cell::Cell;

use crate::value::{Context, Role, Value, Word};

thread_local! {
    static IS_ON: Cell<bool> = const { Cell::new(false) };
}

/// Makes every lookup on this thread a plain walk.
pub fn switch_on() {
    IS_ON.set(true);
}

pub(super) fn is_on() -> bool {
    IS_ON.get()
}

pub(super) fn holder(context: &Context, word: &Word) -> Option<Context> {
    let mut is_filtered = false;
    context.chain().find(|link| {
        // A root binds the word only now.
        link.slot(word);
        let index = link.layout().words().iter().position(|known| known == word);
        let slot = index.and_then(|index| link.slots().get(index)).filter(|slot| slot.is_bound());
        let is_holder = slot.is_some_and(|slot| !is_filtered || slot.peek(Value::is_pure));
        is_filtered |= link.role.get() == Role::PureCall;
        is_holder
    })
}
