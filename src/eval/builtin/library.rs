//! The built-in words of a thread, from which each engine's root is filled.

use std::rc::Rc;

use crate::eval::{Family, Machine, Module, Outcome};
use crate::syntax;
use crate::value::{BindingFlags, Context, ErrorValue, Layout, Map, Owner, Role, Value, Word};

/// A built-in context that is written in Rye. It is loaded when its name is first looked for.
pub struct RyeModule {
    pub name: &'static str,
    pub source: &'static str,
}

/// The words of one built-in context: a layout, and the values of its first slots.
struct Table {
    layout: Rc<Layout>,
    values: Vec<Value>,
}

impl Table {
    fn new_context(&self, parent: Option<Context>, owner: Owner) -> Context {
        let context = Context::with_layout(self.layout.clone(), parent, owner);
        for (slot, value) in context.slots().iter().zip(&self.values) {
            context.bind(slot, value.clone(), BindingFlags::CONSTANT);
        }
        context
    }
}

pub struct Library {
    families: Vec<&'static Family>,
    root: Table,
    contexts: Vec<(Word, Table)>,
    modules: &'static [RyeModule],
    pub(in crate::eval) methods: Map<(Word, Word), Value>,
}

impl Library {
    /// Whether this build has a module of Rye.
    /// Whether a block is part of a module that is written in Rye.
    pub fn has_source_of(&self, block: &crate::value::Series) -> bool {
        block
            .position(0)
            .is_some_and(|at| self.modules.iter().any(|module| *module.source == *at.source.text))
    }

    pub fn includes(&self, module: Module) -> bool {
        module.missing_feature().is_none() && self.families.iter().any(|family| family.module == module)
    }

    pub fn new(families: Vec<&'static Family>, modules: &'static [RyeModule]) -> Self {
        let declarations =
            families.iter().flat_map(|family| family.words.iter().map(|word| (family.context, word)));
        let (mut words, mut values, mut methods) = (Vec::new(), Vec::new(), Map::default());
        let mut contexts: Vec<(Word, Table)> = Vec::new();
        for (home, declaration) in declarations {
            if let Some(home) = home.filter(|&home| contexts.iter().all(|(name, _)| name.name() != home)) {
                contexts.push((Word::new(home), Table { layout: Layout::new(false), values: Vec::new() }));
            }
            for name in declaration.names {
                let (word, builtin) = (Word::new(name), Value::Builtin(Rc::new(declaration.builtin(name))));
                if !declaration.kinds.is_empty() {
                    methods.extend(
                        declaration
                            .kinds
                            .iter()
                            .map(|kind| ((Word::new(kind), word.clone()), builtin.clone())),
                    );
                } else if let Some((_, table)) =
                    contexts.iter_mut().find(|(name, _)| Some(name.name()) == home)
                {
                    table.layout.add(&word);
                    table.values.push(builtin);
                } else {
                    words.push(word);
                    values.push(builtin);
                }
            }
        }
        words.extend(contexts.iter().map(|(name, _)| name.clone()));
        words.extend(modules.iter().map(|module| Word::new(module.name)));
        Self { root: Table { layout: Layout::of(words), values }, contexts, modules, methods, families }
    }

    pub(in crate::eval) fn new_root(&self, owner: Owner) -> Context {
        let root = self.root.new_context(None, owner);
        for (name, table) in &self.contexts {
            root.define(name, table.new_context(Some(root.clone()), owner).into(), BindingFlags::CONSTANT);
        }
        root.role.set(Role::Root);
        root
    }

    fn new_pure_root(&self, owner: Owner) -> Context {
        let words = self.root.layout.words();
        let pure =
            words.iter().cloned().zip(self.root.values.iter().cloned()).filter(|(_, value)| value.is_pure());
        let (words, values): (Vec<_>, _) = pure.unzip();
        let root = Table { layout: Layout::of(words), values }.new_context(None, owner);
        root.role.set(Role::PureRoot);
        for (name, table) in self.contexts.iter().filter(|(name, _)| name.name() == "math") {
            root.define(name, table.new_context(Some(root.clone()), owner).into(), BindingFlags::CONSTANT);
        }
        root
    }
}

impl Machine {
    /// The context of the pure words, which a `pfn` falls back on.
    pub fn pure_root(&self) -> &Context {
        self.pure_root.get_or_init(|| self.library.new_pure_root(self.owner().engine()))
    }

    /// Binds the module of that name in the root, if there is one and it has not been loaded.
    pub fn load_module(&mut self, name: &Word) -> Outcome<bool> {
        let root = self.root().clone();
        let module = self.library.modules.iter().find(|module| module.name == name.name());
        let Some(module) = module.filter(|_| root.slot(name).is_none()) else { return Ok(false) };
        let code = syntax::load(&format!("stdlib/{name}.rye"), module.source).map_err(ErrorValue::from)?;
        let (owner, was_strict) = (self.owner().engine(), std::mem::replace(&mut self.is_strict, true));
        let context = Context::new(Some(root.clone()), owner);
        let outcome = self.as_owner(owner, &context, |m| m.run(&code));
        self.is_strict = was_strict;
        outcome?;
        for slot in context.slots().iter().filter(|slot| slot.state.get() == BindingFlags::STRICT) {
            slot.state.set(BindingFlags::CONSTANT);
        }
        root.define(name, context.into(), BindingFlags::CONSTANT);
        Ok(true)
    }

    /// Loads every module, for a listing of the root.
    pub fn load_modules(&mut self) -> Outcome<()> {
        self.library.modules.iter().try_for_each(|module| self.load_module(&Word::new(module.name)).map(drop))
    }
}
