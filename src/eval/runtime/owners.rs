//! What each engine and sandbox has of its own besides words: generic methods and the string context.

use std::rc::Weak;

use crate::budget;
use crate::context::collector;
use crate::context::strings::{self, ExpansionError, MAX_KEY};
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::value::{BuiltinAccess, Context, ContextData, Keys, Map, Owner, OwnerTables, Text, Value, Word};

const ENTRY_COST: usize = 64;

pub struct Owners {
    running: Running,
    root: Context,
    /// The context on which each sandbox's realm hangs.
    sandboxes: Map<Owner, Weak<ContextData>>,
}

pub struct Running {
    /// Whose code it is, and the context in which that began.
    owner: Owner,
    entered: Context,
    /// The scopes of the running `ctx-scope`s, innermost last.
    scopes: Vec<Keys>,
}

impl Owners {
    pub(in crate::eval) fn new(root: Context) -> Self {
        Self {
            running: Running { owner: root.owner(), entered: root.clone(), scopes: Vec::new() },
            root,
            sandboxes: Map::default(),
        }
    }

    /// A context can outlive its sandbox's own, if it was unbound from it, and then stands in for it.
    fn holder(&self, owner: Owner, context: &Context) -> Context {
        if !owner.is_sandbox() {
            return self.root.clone();
        }
        self.sandboxes.get(&owner).and_then(Context::upgrade).unwrap_or_else(|| context.clone())
    }

    fn running_holder(&self) -> Context {
        self.holder(self.running.owner, &self.running.entered)
    }

    #[inline]
    pub(in crate::eval) fn switch_to(&mut self, owner: Owner, context: &Context) -> Running {
        std::mem::replace(&mut self.running, Running { owner, entered: context.clone(), scopes: Vec::new() })
    }

    #[inline]
    pub(in crate::eval) fn switch_back(&mut self, outer: Running) {
        self.running = outer;
    }

    /// Asks the running realm and then each around it, until one has an answer.
    fn search<R>(&self, mut ask: impl FnMut(&OwnerTables) -> Option<R>) -> Option<R> {
        let mut holder = self.running_holder();
        loop {
            let details = holder.details();
            let realm = details.as_ref().and_then(|details| details.realm.as_deref());
            let answer = realm.and_then(&mut ask);
            if answer.is_some() || holder.is_same(&self.root) {
                return answer;
            }
            let outer = realm.and_then(|realm| realm.outer.clone());
            drop(details);
            holder = outer.unwrap_or_else(|| self.root.clone());
        }
    }

    fn edit<R>(&self, change: impl FnOnce(&mut OwnerTables) -> R) -> R {
        change(self.running_holder().details_mut().realm.get_or_insert_default())
    }

    fn edit_keys<R>(&mut self, change: impl FnOnce(&mut Keys) -> R) -> R {
        match self.running.scopes.last_mut() {
            Some(scope) => change(scope),
            None => self.edit(|realm| change(&mut realm.keys)),
        }
    }
}

impl From<ExpansionError> for Signal {
    fn from(error: ExpansionError) -> Self {
        match error {
            ExpansionError::Refused(refusal) => refusal.into(),
            other => Self::failure(other.to_string()),
        }
    }
}

impl Machine {
    /// A child of `parent` that can change nothing outside itself.
    pub fn new_sandbox(&mut self, parent: &Context) -> Context {
        collector::collect_if_due();
        let sandbox = Context::new(Some(parent.clone()), self.owner().new_sandbox());
        if parent.owner().is_sandbox() {
            let outer = Some(self.owners.holder(parent.owner(), parent));
            sandbox.details_mut().realm = Some(Box::new(OwnerTables { outer, ..OwnerTables::default() }));
        }
        let sandboxes = &mut self.owners.sandboxes;
        if sandboxes.len() == sandboxes.capacity() {
            sandboxes.retain(|_, holder| holder.strong_count() > 0);
            sandboxes.reserve(sandboxes.len().max(16));
        }
        sandboxes.insert(sandbox.owner(), sandbox.downgrade());
        sandbox
    }

    /// Fails if the running code may not change what `owner` made.
    #[inline]
    pub fn require_ownership(&self, owner: Owner) -> Outcome<()> {
        if self.owner().may_change(owner) { Ok(()) } else { Err(Signal::outside_sandbox()) }
    }

    /// Adds a generic method for the running engine or sandbox.
    pub fn define_method(&mut self, kind: Word, name: Word, method: Value) {
        if self.owners.edit(|realm| realm.methods.insert((kind, name), method)).is_none() {
            self.owners.running_holder().details_mut().charge.add(ENTRY_COST);
        }
    }

    /// The generic method for a kind.
    pub fn method(&self, kind: &Word, name: &Word) -> Option<Value> {
        let key = (kind.clone(), name.clone());
        self.owners
            .search(|realm| realm.methods.get(&key).cloned())
            .or_else(|| self.library.methods.get(&key).cloned())
    }

    /// Every generic method as its kind, its name and itself, sorted.
    pub fn methods(&self) -> Vec<(Word, Word, Value)> {
        let mut all = Map::default();
        let mut add = |methods: &Map<(Word, Word), Value>| {
            methods
                .iter()
                .for_each(|(key, method)| _ = all.entry(key.clone()).or_insert_with(|| method.clone()));
        };
        self.owners.search(|realm| {
            add(&realm.methods);
            None::<()>
        });
        add(&self.library.methods);
        budget::touch(all.len() * ENTRY_COST);
        let mut methods: Vec<_> =
            all.into_iter().map(|((kind, name), method)| (kind, name, method)).collect();
        methods.sort_by(|a, b| (a.0.name(), a.1.name()).cmp(&(b.0.name(), b.1.name())));
        methods
    }

    /// The method that an unbound capitalised word calls when `receiver` is its first argument.
    pub(in crate::eval) fn method_for(&self, receiver: &Value, name: &Word) -> Outcome {
        let is_reachable = |method: &Value| match self.context().access() {
            BuiltinAccess::All => true,
            BuiltinAccess::Pure => method.is_pure(),
            BuiltinAccess::Nothing => false,
        };
        let Some(kind) = receiver.kind() else {
            let problem = format!(
                "`{name}` is not bound, and as a method it needs a value with a kind, not {}",
                receiver.type_name()
            );
            return Err(Signal::error(problem).with_help(
                "a capitalised word is chosen by the kind of its first argument, such as `%file`",
            ));
        };
        self.method(&kind, name).filter(is_reachable).ok_or_else(|| {
            let problem =
                Signal::error(format!("`{name}` is not bound, and is no method of the kind `{kind}`"));
            problem.with_help(format!("`lg '{kind}` lists the methods of that kind"))
        })
    }

    /// The stored text of a key of the string context.
    pub fn key(&self, key: &str) -> Option<Text> {
        let scopes = &self.owners.running.scopes;
        budget::touch(scopes.len() * ENTRY_COST);
        let scoped = scopes.iter().rev().find_map(|scope| scope.texts.get(key).cloned());
        scoped.or_else(|| self.owners.search(|realm| realm.keys.texts.get(key).cloned()))
    }

    /// The visible keys, sorted.
    pub fn keys(&self) -> Vec<Text> {
        let mut keys: Vec<_> =
            self.owners.running.scopes.iter().flat_map(|scope| scope.texts.keys().cloned()).collect();
        self.owners.search(|realm| {
            keys.extend(realm.keys.texts.keys().cloned());
            None::<()>
        });
        budget::touch(keys.len() * ENTRY_COST);
        keys.sort_unstable_by(|a, b| a.as_str().cmp(b));
        keys.dedup();
        keys
    }

    pub fn set_key(&mut self, key: Text, text: Text) -> Outcome<()> {
        if key.char_count() > MAX_KEY {
            return Err(failure!(
                "a key has at most {MAX_KEY} characters, but this one has {}",
                key.char_count()
            ));
        }
        self.owners.edit_keys(|keys| {
            let capacity = keys.texts.capacity();
            keys.texts.insert(key, text);
            keys.charge.add(
                keys.texts.capacity().saturating_sub(capacity).saturating_sub(1) * size_of::<(Text, Text)>(),
            );
        });
        Ok(())
    }

    /// Removes a key from the innermost scope, and tells whether it was there.
    pub fn unset_key(&mut self, key: &str) -> bool {
        self.owners.edit_keys(|keys| keys.texts.remove(key).is_some())
    }

    pub fn with_key_scope(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.owners.running.scopes.push(Keys::default());
        let outcome = body(self);
        self.owners.running.scopes.pop();
        outcome
    }

    /// Fills in each `#key#`.
    pub fn expand(&self, text: &str) -> Outcome<Text> {
        Ok(strings::expand(text, None, &|key| self.key(key))?)
    }
}
