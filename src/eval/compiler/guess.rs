//! What the compiler expects a word to hold. A wrong guess costs time and changes nothing else.

use std::rc::Rc;

use super::Compiler;
use super::code::{Op, Shape};

use super::state::ParseState;
use super::version::{Hint, VersionKey};
use crate::eval::Body;
use crate::value::{Builtin, BuiltinAccess, Path, Site, Value, Word};

impl Compiler<'_> {
    /// The slot that a word has in the current context's layout, if this version addresses slots.
    pub(super) fn slot_of(&self, word: &Word) -> Option<u32> {
        let layout = self.machine.context().layout();
        (layout.id == self.version.key.layout).then(|| layout.find(word))?.map(|slot| slot as u32)
    }

    /// Notes that the code binds a word, and gives it a slot if this version addresses slots.
    pub(super) fn slot_for_binding(&mut self, word: &Word) -> Option<u32> {
        self.assigned.insert(word.clone(), ());
        if self.version.key.layout != VersionKey::BY_NAME {
            self.machine.context().layout().find_or_add(word);
        }
        self.slot_of(word)
    }

    /// The built-in that a word holds now, if compiled code can call it directly.
    fn visible_builtin(&self, word: &Word) -> Option<Rc<Builtin>> {
        match self.machine.lookup(word) {
            Some(Value::Builtin(builtin))
                if !self.version.key.call_key.is_plain() && Body::direct(&builtin).is_some() =>
            {
                Some(builtin)
            }
            _ => None,
        }
    }

    /// The built-in that a word holds on every chain that this version suits, because no context there can shadow it.
    pub(super) fn assumed_builtin(&self, word: &Word) -> Option<Rc<Builtin>> {
        let (builtin, call_key, context) =
            (self.visible_builtin(word)?, self.version.key.call_key, self.machine.context());
        let is_in_reach = call_key.has_access(BuiltinAccess::All)
            || call_key.has_access(BuiltinAccess::Pure) && builtin.traits.pure;
        if !is_in_reach
            || !matches!(self.machine.root().get(word), Some(Value::Builtin(own)) if Rc::ptr_eq(&own, &builtin))
        {
            return None;
        }
        let bit = word.usage().assume();
        context.survey();
        (!self.version.note_builtin(bit, context.summary.shadowed.get())).then_some(builtin)
    }

    /// The built-in that a word is sure to hold: by assumption, or behind a guard.
    pub(super) fn certain_builtin(
        &mut self,
        state: &mut ParseState,
        word: &Word,
        token: usize,
    ) -> Option<Rc<Builtin>> {
        if let assumed @ Some(_) = self.assumed_builtin(word) {
            return assumed;
        }
        let builtin = self.visible_builtin(word)?;
        if !self.is_exact && self.assigned.contains_key(word) {
            return None;
        }
        self.load_promises(state);
        let guard = Op::Expect { site: Site::new(word.clone()).into(), builtin: builtin.clone() };
        self.emit_with_exit(guard, state.clone(), token);
        Some(builtin)
    }

    /// What a word will hold when the code gets there, or none if it will be unbound.
    pub(super) fn guess_word(&mut self, word: &Word) -> Option<Hint> {
        let own = self.machine.context().get(word);
        if own.is_none() && !self.is_exact {
            let hint = self.hint(word).filter(|hint| hint.is_local);
            if hint.is_some() || self.assigned.contains_key(word) {
                return hint.or(Some(Hint { shape: Shape::Data, is_local: true }));
            }
        }
        let is_local = own.is_some();
        self.learn(word, own.or_else(|| self.machine.lookup(word)), is_local)
    }

    pub(super) fn guess_path(&mut self, path: &Path) -> Shape {
        let value = self.machine.follow_path(path).ok().map(|(value, _)| value);
        let hint =
            path.parts.last().and_then(|last| self.learn(&Word::new(&format!("/{last}")), value, false));
        hint.map_or(Shape::Unknown, |hint| hint.shape)
    }

    pub(super) fn guess_method(&mut self, word: &Word, receiver: u32) -> Shape {
        let receiver = self.registers.get(receiver as usize).filter(|_| self.is_exact && self.ops.is_empty());
        let method = receiver.and_then(|receiver| self.machine.method_for(&receiver.get(), word).ok());
        let key = Word::new(&format!(".{word}"));
        self.learn(&key, method, false).map_or(Shape::Unknown, |hint| hint.shape)
    }

    fn hint(&self, key: &Word) -> Option<Hint> {
        self.version.hints.borrow().get(key).copied()
    }

    /// Remembers what was seen for later versions, or recalls it if nothing can be seen yet.
    fn learn(&mut self, key: &Word, seen: Option<Value>, is_local: bool) -> Option<Hint> {
        let Some(seen) = seen else { return self.hint(key).filter(|_| !self.is_exact) };
        let hint = Hint { shape: Shape::of(&seen), is_local };
        self.version.hints.borrow_mut().insert(key.clone(), hint);
        Some(hint)
    }
}
