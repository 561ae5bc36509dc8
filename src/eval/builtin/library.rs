//! Finding a built-in by its name.
//!
//! The library is a constant. Its index is worked out when the crate is compiled, and a word becomes a value only when
//! a root is first asked for it. So neither start-up nor a new engine does anything for the words that go unused.

use std::cell::RefCell;
use std::rc::Rc;

use crate::eval::{Declaration, Family, Module};
use crate::value::{BindingFlags, Builtin, Context, Map, Role, Series, Source, Value, Vocabulary, Word};

/// The size of the index. More names than half of this do not compile.
const BUCKETS: usize = 4096;

/// A built-in context that is written in Rye. It is loaded when its name is first looked for.
pub struct RyeModule {
    pub name: &'static str,
    pub source: &'static str,
}

/// Families, in the nested lists in which the folders of the source give them.
pub type Families = &'static [&'static [&'static [Family]]];

/// Where a name is declared: three indexes that lead to a family, and that of a word in it. Numbers rather than
/// pointers, which the loader of the program would have to fix up.
#[derive(Clone, Copy, PartialEq)]
struct Place([u8; 4]);

impl Place {
    const EMPTY: Self = Self([u8::MAX; 4]);
    /// In place of a word: the name is that of the family's context.
    const CONTEXT: u8 = u8::MAX;
}

pub struct Library {
    families: Families,
    pub rye_modules: &'static [RyeModule],
    /// A hash table with linear probing. A name may be in it several times, as a method of several kinds.
    index: [Place; BUCKETS],
}

/// FNV-1a.
const fn first_bucket(name: &str) -> usize {
    let (mut hash, mut rest) = (0x811c_9dc5_u32, name.as_bytes());
    while let [byte, tail @ ..] = rest {
        (hash, rest) = ((hash ^ *byte as u32).wrapping_mul(0x0100_0193), tail);
    }
    hash as usize % BUCKETS
}

impl Library {
    pub const fn new(families: Families, rye_modules: &'static [RyeModule]) -> Self {
        let mut library = Self { families, rye_modules, index: [Place::EMPTY; BUCKETS] };
        let (mut layer, mut folder, mut file, mut names) = (0, 0, 0, 0);
        while layer < families.len() {
            if folder == families[layer].len() {
                (layer, folder) = (layer + 1, 0);
            } else if file == families[layer][folder].len() {
                (folder, file) = (folder + 1, 0);
            } else {
                names += library.add_family([layer as u8, folder as u8, file as u8]);
                assert!(names <= BUCKETS / 2, "the index of the library needs more buckets");
                file += 1;
            }
        }
        library
    }

    /// Gives the number of names added.
    const fn add_family(&mut self, [layer, folder, file]: [u8; 3]) -> usize {
        let family = self.family(Place([layer, folder, file, 0]));
        if let Some(context) = family.context {
            self.add(context, Place([layer, folder, file, Place::CONTEXT]));
        }
        assert!(family.words.len() < Place::CONTEXT as usize, "a family has too many words");
        let (mut word, mut count) = (0, 1);
        while word < family.words.len() {
            let is_reached_by_path = family.context.is_some() && family.words[word].kinds.is_empty();
            let mut names = if is_reached_by_path { &[] } else { family.words[word].names };
            while let [name, others @ ..] = names {
                self.add(name, Place([layer, folder, file, word as u8]));
                (names, count) = (others, count + 1);
            }
            word += 1;
        }
        count
    }

    const fn add(&mut self, name: &str, place: Place) {
        let mut bucket = first_bucket(name);
        while !matches!(self.index[bucket], Place([u8::MAX, ..])) {
            bucket = (bucket + 1) % BUCKETS;
        }
        self.index[bucket] = place;
    }

    const fn family(&self, Place([layer, folder, file, _]): Place) -> &'static Family {
        &self.families[layer as usize][folder as usize][file as usize]
    }

    pub fn families(&self) -> impl Iterator<Item = &'static Family> + use<> {
        self.families.iter().copied().flatten().copied().flatten()
    }

    /// Whether a block is part of a module that is written in Rye.
    pub fn has_source_of(&self, block: &Series) -> bool {
        block.position(0).is_some_and(|at| self.has_source(&at.source))
    }

    pub fn has_source(&self, source: &Source) -> bool {
        self.rye_modules.iter().any(|module| *module.source == *source.text)
    }

    /// Whether this build has a module of Rye.
    pub fn includes(&self, module: Module) -> bool {
        module.missing_feature().is_none() && self.families().any(|family| family.module == module)
    }

    /// The places that may have a name.
    fn candidates(&self, name: &str) -> impl Iterator<Item = Place> {
        let buckets = (first_bucket(name)..).map(|bucket| self.index[bucket % BUCKETS]);
        buckets.take_while(|&place| place != Place::EMPTY)
    }

    /// The word at a place, if it has that name and is one that is `wanted`.
    fn word_at(&self, place: Place, name: &str, wanted: impl Fn(&Declaration) -> bool) -> Option<Value> {
        let word = self.family(place).words.get(usize::from(place.0[3])).filter(|word| wanted(word))?;
        Some(builtin(word, word.names.iter().find(|known| **known == name)?))
    }

    pub fn method(&self, kind: &Word, name: &Word) -> Option<Value> {
        let is_method = |word: &Declaration| word.kinds.contains(&kind.name());
        self.candidates(name.name()).find_map(|place| self.word_at(place, name.name(), is_method))
    }

    /// Every generic method as its kind, its name and itself.
    pub fn methods(&self) -> impl Iterator<Item = (Word, Word, Value)> + use<> {
        let words = self.families().flat_map(|family| family.words);
        let named = words.flat_map(|word| word.names.iter().map(move |name| (word, name)));
        named.flat_map(|(word, name)| {
            word.kinds.iter().map(move |kind| (Word::new(kind), Word::new(name), builtin(word, name)))
        })
    }

    /// A built-in context, such as `math`.
    fn new_context(&self, name: &str, root: &Context) -> Context {
        let context = Context::new(Some(root.clone()), root.owner());
        let families = self.families().filter(|family| family.context == Some(name));
        for word in families.flat_map(|family| family.words).filter(|word| word.kinds.is_empty()) {
            for name in word.names {
                context.define(&Word::new(name), builtin(word, name), BindingFlags::CONSTANT);
            }
        }
        context
    }
}

impl Vocabulary for Library {
    fn make(&self, root: &Context, name: &str) -> Option<(Value, u32)> {
        let is_pure_root = root.role.get() == Role::PureRoot;
        self.candidates(name).find_map(|place| {
            let value = match self.family(place) {
                Family { context: Some(context), module, .. } => (*context == name
                    && (!is_pure_root || *module == Module::Math))
                    .then(|| self.new_context(name, root).into()),
                _ => self.word_at(place, name, |word| {
                    word.kinds.is_empty() && (word.traits.pure || !is_pure_root)
                }),
            };
            Some((value?, u32::from_be_bytes(place.0)))
        })
    }

    fn names(&self) -> Vec<&'static str> {
        let names_of = |family: &'static Family| match family.context {
            Some(context) => vec![context],
            None => family.words.iter().flat_map(|word| word.names).copied().collect(),
        };
        self.families().flat_map(names_of).collect()
    }
}

/// The one value that a thread has for a built-in, so that it equals itself in every root.
fn builtin(word: &'static Declaration, name: &'static str) -> Value {
    thread_local! {
        static MADE: RefCell<Map<(usize, &'static str), Rc<Builtin>>> = RefCell::default();
    }
    let (key, make) = ((std::ptr::from_ref(word).addr(), name), || Rc::new(word.builtin(name)));
    Value::Builtin(
        MADE.try_with(|made| made.borrow_mut().entry(key).or_insert_with(make).clone())
            .unwrap_or_else(|_| make()),
    )
}
