//! Lending a host's own state to its functions for the length of a call.

use std::any::Any;

use super::Engine;
use crate::eval::Machine;

/// The values that are lent now, the newest last.
#[derive(Default)]
struct Lent(Vec<Box<dyn Any>>);

pub(super) fn lent_values<'m>(m: &'m mut Machine) -> &'m mut [Box<dyn Any>] {
    &mut m.state::<Lent>().0
}

/// Gives a value back to its owner, also after a panic.
struct Loan<'a, T: 'static> {
    engine: &'a mut Engine,
    /// The machine that has the value. The borrower can put another engine in the place of the first.
    keeper: std::rc::Rc<super::keeper::Keeper>,
    owner: &'a mut T,
}

impl<T> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        let value = self.keeper.lend().ok().and_then(|mut m| m.state::<Lent>().0.pop());
        if let Some(Ok(value)) = value.map(|value| value.downcast()) {
            *self.owner = *value;
        }
    }
}

impl Engine {
    /// Lets host functions reach `value` by [`Caller::lent`](crate::Caller::lent), in the calls and steps that `body` makes.
    ///
    /// The value is moved into the engine and back, and a default one stands in its place meanwhile. Lend an `Option` of a
    /// type that has no default. Values of several types can be lent at once.
    ///
    /// ```
    /// use secale::{Caller, Engine};
    ///
    /// #[derive(Default)]
    /// struct World {
    ///     trees: u32,
    /// }
    ///
    /// let mut engine = Engine::new();
    /// engine.register("plant", |caller: &mut Caller| caller.lent::<World>().map(|world| world.trees += 1));
    /// let mut world = World::default();
    /// engine.lend(&mut world, |engine| engine.eval::<()>("loop 3 { plant }"))?;
    /// assert_eq!(world.trees, 3);
    /// assert!(engine.eval::<()>("plant").is_err());
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn lend<T: Default + 'static, R>(&mut self, value: &mut T, body: impl FnOnce(&mut Self) -> R) -> R {
        self.machine().state::<Lent>().0.push(Box::new(std::mem::take(value)));
        let loan = Loan { keeper: self.keeper.clone(), engine: self, owner: value };
        body(loan.engine)
    }
}
