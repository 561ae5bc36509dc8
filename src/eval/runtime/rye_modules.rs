//! Loading the built-in contexts that are written in Rye.

use crate::budget;
use crate::eval::{Library, Machine, Outcome};
use crate::syntax;
use crate::value::{BindingFlags, Context, ErrorValue, Role, Value, Word};

impl Machine<'_> {
    /// Binds the module of that name in the root, if there is one and it has not been loaded.
    pub fn load_module(&mut self, name: &Word) -> Outcome<bool> {
        let root = self.root().clone();
        let module = self.library.rye_modules.iter().find(|module| module.name == name.name());
        let Some(module) = module.filter(|_| root.slot(name).is_none()) else { return Ok(false) };
        // The engine pays, whichever tenant was the first to ask.
        budget::paying(root.charge.account(), || {
            let code =
                syntax::load(&format!("stdlib/{name}.rye"), module.source).map_err(ErrorValue::from)?;
            let was_strict = std::mem::replace(&mut self.is_strict, true);
            let context = Context::new(Some(root.clone()), root.owner());
            let outcome = self.in_one_turn(|m| m.as_owner(&root, &context, |m| m.run(&code)));
            self.is_strict = was_strict;
            outcome?;
            for slot in context.slots().iter().filter(|slot| slot.state.get() == BindingFlags::STRICT) {
                slot.state.set(BindingFlags::CONSTANT);
            }
            root.define(name, context.into(), BindingFlags::CONSTANT);
            Ok(true)
        })
    }

    /// Loads every module, for a listing of the root.
    pub fn load_modules(&mut self) -> Outcome<()> {
        self.library
            .rye_modules
            .iter()
            .try_for_each(|module| self.load_module(&Word::new(module.name)).map(drop))
    }
}

impl Library {
    /// What a word holds, seen from a context, for a host that has no machine at hand. A module is loaded if need be.
    pub fn lookup_loading(&'static self, context: &Context, word: &Word) -> Outcome<Option<Value>> {
        let found = context.lookup(word);
        if found.is_some() || self.rye_modules.iter().all(|module| module.name != word.name()) {
            return Ok(found);
        }
        let Some(root) = context.chain().find(|link| link.role.get() == Role::Root) else { return Ok(None) };
        Machine::visiting(self, root.clone()).enter(&root, |m| m.load_module(word))?;
        Ok(context.lookup(word))
    }
}
