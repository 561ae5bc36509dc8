//! What each engine and sandbox has of its own besides words: generic methods, string keys, random numbers and the
//! host's data.
//!
//! These tables hang on the owner's first context, the root or the sandbox itself, and so are freed and collected with
//! it. A sandbox reads those of the owners around it, and writes only its own.

use std::any::Any;
use std::rc::Weak;

use crate::budget::{self, Account, Charge};
use crate::bug::bug;
use crate::context::collector;
use crate::context::strings::Keys;
use crate::eval::{Limits, Machine, Outcome, Services, Signal};
use crate::value::trace::Tracer;
use crate::value::{Attachment, BuiltinAccess, Context, ContextData, Items, Map, Owner, Value, Word};

pub(super) const ENTRY_COST: usize = 64;

/// The sandboxes of an engine.
#[derive(Default)]
pub struct Owners {
    /// The context on which each one's tables hang.
    sandboxes: Map<Owner, Weak<ContextData>>,
    /// The host's seed, and how many it has set.
    seed: Option<(u64, u64)>,
    made: u64,
    /// Whether any has had an output or a reporter of its own.
    pub(super) takes_messages: bool,
}

/// Whose code a task is running.
pub struct Rights {
    pub(super) owner: Owner,
    /// A context of that owner, in which the code began.
    entered: Context,
    /// The scopes of the running `ctx-scope`s, innermost last.
    pub(super) scopes: Vec<Keys>,
    /// Eyr's stack, once it has been asked for.
    stack: Option<Items>,
}

impl Rights {
    #[inline]
    pub(in crate::eval) fn of(entered: Context) -> Self {
        Self { owner: entered.owner().marked(false), entered, scopes: Vec::new(), stack: None }
    }

    /// Those of a task, which has a stack for Eyr of its own.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn of_task(entered: Context) -> Self {
        Self { stack: Some(Items::default()), ..Self::of(entered) }
    }

    /// Those of a task that is started now. It gets a scope of its own, if any is open.
    #[cfg(feature = "tasks")]
    pub(in crate::eval) fn inherited(&self) -> Self {
        Self {
            scopes: Keys::merged(&self.scopes).into_iter().collect(),
            ..Self::of_task(self.entered.clone())
        }
    }
}

#[derive(Default)]
pub(super) struct OwnerTables {
    /// Generic methods, by kind and name.
    pub(super) methods: Map<(Word, Word), Value>,
    pub(super) keys: Keys,
    /// With the seed that it has come from.
    random: Option<(fastrand::Rng, Option<(u64, u64)>)>,
    pub(super) services: Services,
    /// Eyr's stack, between calls.
    stack: Items,
    /// The first context of the sandbox around this one.
    outer: Option<Context>,
    charge: Charge,
}

impl Attachment for OwnerTables {
    fn trace(&self, tracer: &mut Tracer) {
        self.methods.values().for_each(|method| tracer.value(method));
        tracer.values(&self.stack);
        self.outer.as_ref().inspect(|outer| outer.trace_into(tracer));
    }
}

fn edit_tables<R>(holder: &Context, change: impl FnOnce(&mut OwnerTables) -> R) -> R {
    let mut details = holder.details_mut();
    let tables: &mut dyn Any = &mut **details.attachment.get_or_insert_with(|| Box::<OwnerTables>::default());
    match tables.downcast_mut() {
        Some(tables) => change(tables),
        None => {
            bug!("an owner's first context has another attachment").or(change(&mut OwnerTables::default()))
        }
    }
}

impl Machine<'_> {
    /// The context with the tables of a context's owner. One that was unbound from its sandbox can outlive that,
    /// and then stands in for it.
    pub(super) fn holder_of(&self, context: &Context) -> Context {
        if !context.owner().is_sandbox() {
            return self.root().clone();
        }
        self.owners
            .sandboxes
            .get(&context.owner())
            .and_then(Context::upgrade)
            .unwrap_or_else(|| context.clone())
    }

    /// The first context of the running sandbox, if one is running.
    pub fn running_sandbox(&self) -> Option<Context> {
        self.owner().is_sandbox().then(|| self.holder_of(&self.rights.entered))
    }

    /// Asks the running owner's tables and then each around them, until one has an answer.
    pub(super) fn search_tables<R>(&self, mut ask: impl FnMut(&OwnerTables) -> Option<R>) -> Option<R> {
        let mut holder = self.holder_of(&self.rights.entered);
        loop {
            let details = holder.details();
            let attachment = details.as_ref().and_then(|details| details.attachment.as_deref());
            let tables =
                attachment.and_then(|attachment| (attachment as &dyn Any).downcast_ref::<OwnerTables>());
            let answer = tables.and_then(&mut ask);
            if answer.is_some() || holder.is_same(self.root()) {
                return answer;
            }
            let outer = tables.and_then(|tables| tables.outer.clone());
            drop(details);
            holder = outer.unwrap_or_else(|| self.root().clone());
        }
    }

    pub(super) fn edit_own_tables<R>(&self, change: impl FnOnce(&mut OwnerTables) -> R) -> R {
        edit_tables(&self.holder_of(&self.rights.entered), change)
    }

    /// Runs `body` in `context` on behalf of the owner of `rights`.
    #[inline]
    pub(in crate::eval) fn as_owner<R>(
        &mut self,
        rights: &Context,
        context: &Context,
        body: impl FnOnce(&mut Self) -> R,
    ) -> R {
        if rights.owner() == self.owner() {
            return self.within(context, body);
        }
        let outer = std::mem::replace(&mut self.rights, Rights::of(rights.clone()));
        let moves = (!self.moves.is_empty()).then(|| std::mem::take(&mut self.moves));
        let result = self.within(context, body);
        if let Some(stack) = self.rights.stack.take() {
            self.edit_own_tables(|tables| tables.stack = stack);
        }
        self.rights = outer;
        match moves {
            Some(moves) => self.moves = moves,
            None => self.moves.truncate(0),
        }
        result
    }

    /// Eyr's stack, which lasts from one call to the next. Each task has its own, and so has each sandbox.
    pub fn eyr_stack(&mut self) -> &mut Items {
        if self.rights.stack.is_none() {
            self.rights.stack = Some(self.edit_own_tables(|tables| std::mem::take(&mut tables.stack)));
        }
        self.rights.stack.get_or_insert_default()
    }

    /// A child of `parent` that can change nothing outside itself.
    pub fn new_sandbox(&mut self, parent: &Context) -> Context {
        self.new_sandbox_with(parent, parent, Limits::default(), Services::default())
    }

    /// The same with limits and services of its own. It lies inside the sandbox that owns `rights`, if one does.
    pub fn new_sandbox_with(
        &mut self,
        parent: &Context,
        rights: &Context,
        limits: Limits,
        services: Services,
    ) -> Context {
        collector::collect_if_due();
        let outer = rights.owner().is_sandbox().then(|| self.holder_of(rights));
        let account = outer
            .as_ref()
            .and_then(|outer| outer.charge.account())
            .as_ref()
            .unwrap_or(&self.account)
            .below(limits);
        self.owners.made += 1;
        self.owners.takes_messages |= services.takes_messages();
        let owner = self.owner().sandbox(self.owners.made);
        let sandbox = budget::paying(Some(account), || {
            let sandbox = Context::new(Some(parent.clone()), owner);
            if outer.is_some() || !services.is_empty() {
                edit_tables(&sandbox, |tables| (tables.outer, tables.services) = (outer, services));
            }
            sandbox
        });
        let sandboxes = &mut self.owners.sandboxes;
        if sandboxes.len() == sandboxes.capacity() {
            sandboxes.retain(|_, holder| holder.strong_count() > 0);
            sandboxes.reserve(sandboxes.len().max(16));
        }
        sandboxes.insert(owner, sandbox.downgrade());
        sandbox
    }

    /// Starts afresh the random numbers of the engine, and of every sandbox that has no seed of its own.
    pub fn set_seed(&mut self, seed: u64) {
        self.owners.seed = Some((seed, self.owners.seed.map_or(0, |(_, count)| count + 1)));
    }

    /// A generator for one word, drawn from the running owner's stream, which no other owner can see or move.
    pub fn random(&self) -> fastrand::Rng {
        let seed = self.owners.seed;
        let start = || match seed {
            Some((seed, _)) => {
                fastrand::Rng::with_seed(fastrand::Rng::with_seed(seed).u64(..) ^ self.owner().number())
                    .fork()
            }
            None => fastrand::Rng::new(),
        };
        self.edit_own_tables(|tables| {
            if let Some(own) = tables.services.seed {
                return tables.random.get_or_insert_with(|| (fastrand::Rng::with_seed(own), None)).0.fork();
            }
            tables.random.take_if(|(_, source)| *source != seed);
            tables.random.get_or_insert_with(|| (start(), seed)).0.fork()
        })
    }

    /// The running sandbox's own seed, and how far its stream has come.
    pub fn random_state(&self) -> Option<(u64, u64)> {
        self.edit_own_tables(|tables| Some((tables.services.seed?, tables.random.as_ref()?.0.get_seed())))
    }

    /// Goes on with such a stream, if the running sandbox has the same seed.
    pub fn resume_random(&mut self, seed: u64, state: u64) {
        self.edit_own_tables(|tables| {
            if tables.services.seed == Some(seed) {
                tables.random = Some((fastrand::Rng::with_seed(state), None));
            }
        });
    }

    /// Fails if the running code may not change what `owner` made. [`Self::edit`] asks this for a context, a ref
    /// or a matrix.
    #[inline]
    pub fn require_ownership(&self, owner: Owner) -> Outcome<()> {
        if self.owner().has_rights_over(owner) { Ok(()) } else { Err(Signal::outside_sandbox()) }
    }

    /// The same for a value that is made with no machine at hand. Each owner has an account, so its charge tells.
    pub fn require_having_made(&self, charge: &Charge) -> Outcome<()> {
        let is_own =
            || charge.account().zip(Account::payer()).is_some_and(|(maker, running)| maker.is_same(&running));
        if !self.owner().is_sandbox() || is_own() { Ok(()) } else { Err(Signal::outside_sandbox()) }
    }

    /// Adds a generic method for the running engine or sandbox.
    pub fn define_method(&mut self, kind: Word, name: Word, method: Value) {
        self.edit_own_tables(|tables| {
            tables.methods.insert((kind, name), method);
            tables.charge.resize(tables.methods.len() * ENTRY_COST);
        });
    }

    /// The generic method for a kind.
    pub fn method(&self, kind: &Word, name: &Word) -> Option<Value> {
        let key = (kind.clone(), name.clone());
        self.search_tables(|tables| tables.methods.get(&key).cloned())
            .or_else(|| self.library.method(kind, name))
    }

    /// Every generic method as its kind, its name and itself, sorted.
    pub fn methods(&self) -> Vec<(Word, Word, Value)> {
        let mut all = Map::default();
        self.search_tables(|tables| {
            tables
                .methods
                .iter()
                .for_each(|(key, method)| _ = all.entry(key.clone()).or_insert_with(|| method.clone()));
            None::<()>
        });
        self.library.methods().for_each(|(kind, name, method)| _ = all.entry((kind, name)).or_insert(method));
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
}
