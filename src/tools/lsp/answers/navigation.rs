//! Where a word is bound, and where it is used.

use std::path::Path;
use std::rc::Rc;

use serde_json::Value as Json;

use crate::tools::lsp::file::{File, touches};
use crate::tools::lsp::index::{Index, KEYS, Mention, Place, Role, SymbolId, Target};
use crate::tools::lsp::workspace::Workspace;
use crate::value::{Span, Word};

pub fn definition(index: &Index, offset: u32) -> Json {
    if let Some(&(_, file)) = index.imports.iter().find(|(span, _)| touches(*span, offset)) {
        return vec![index.files[file].location(Span::default())].into();
    }
    let symbols = index.mention_at(offset).map_or_else(Vec::new, |mention| match mention.target {
        Target::Symbol(symbol) => vec![symbol],
        Target::Unknown if mention.scope != Some(KEYS) => {
            index.candidates(&mention.name, mention.role).collect()
        }
        _ => Vec::new(),
    });
    let places = symbols.into_iter().map(|symbol| index.symbols[symbol].place);
    places.map(|place| index.files[place.file].location(place.span)).collect()
}

pub fn references(index: &Rc<Index>, workspace: &mut Workspace, offset: u32, with_definitions: bool) -> Json {
    let Some(mention) = index.mention_at(offset) else { return Json::Array(Vec::new()) };
    if !matches!(mention.target, Target::Symbol(_)) {
        let is_alike =
            |other: &&Mention| other.name == mention.name && !matches!(other.target, Target::Symbol(_));
        let alike = index.mentions.iter().filter(is_alike);
        return alike.map(|other| index.files[other.place.file].location(other.place.span)).collect();
    }
    let uses = Uses::find(index, workspace, mention);
    let places = uses.places(|mention| with_definitions || mention.role != Role::Binding);
    places.into_iter().map(|(file, span)| file.location(span)).collect()
}

/// One of the script's words, in each program that has it: the document's, and those that import its files.
pub struct Uses {
    pub name: Word,
    /// Each with the families of symbols that are this word there.
    pub programs: Vec<(Rc<Index>, Vec<SymbolId>)>,
}

impl Uses {
    pub fn find(index: &Rc<Index>, workspace: &mut Workspace, start: &Mention) -> Self {
        let mut indexes = vec![index.clone()];
        // Nothing outside a function sees its words.
        let is_local = matches!(start.target, Target::Symbol(symbol) if index.symbols[symbol].is_parameter);
        for path in if is_local { Vec::new() } else { workspace.importers(&index.files) } {
            if let Some(file) = workspace.file(&path).ok().filter(|_| path != index.file().path) {
                indexes.push(Index::new(file, index.builtins.clone(), workspace).into());
            }
        }
        let mut uses = Self {
            name: start.name.clone(),
            programs: indexes.into_iter().map(|it| (it, Vec::new())).collect(),
        };
        let mut known = foldhash::HashSet::from_iter([(index.file().path.clone(), start.place.span.start)]);
        // Two programs share the word if they share a mention of it, which may bring in a third.
        loop {
            let count = known.len();
            for (index, families) in &mut uses.programs {
                let key = |place: Place| (index.files[place.file].path.clone(), place.span.start);
                let named = || index.mentions.iter().filter(|mention| mention.name == start.name);
                families.extend(
                    named().filter(|it| known.contains(&key(it.place))).filter_map(|it| family(index, it)),
                );
                families.sort_unstable();
                families.dedup();
                let members = named().filter(|it| family(index, it).is_some_and(|it| families.contains(&it)));
                known.extend(members.map(|mention| key(mention.place)));
            }
            if known.len() == count {
                uses.programs.retain(|(_, families)| !families.is_empty());
                return uses;
            }
        }
    }

    pub fn mentions(&self) -> impl Iterator<Item = (&Index, &Mention)> {
        self.programs.iter().flat_map(|(index, families)| {
            let is_ours =
                |mention: &&Mention| family(index, mention).is_some_and(|it| families.contains(&it));
            index.mentions.iter().filter(is_ours).map(|mention| (&**index, mention))
        })
    }

    /// In order, and each once.
    pub fn places(&self, is_wanted: impl Fn(&Mention) -> bool) -> Vec<(&File, Span)> {
        fn key<'a>(&(file, span): &(&'a File, Span)) -> (&'a Path, u32) {
            (&file.path, span.start)
        }
        let wanted = self.mentions().filter(|(_, mention)| is_wanted(mention));
        let mut places: Vec<_> =
            wanted.map(|(index, it)| (&*index.files[it.place.file], it.place.span)).collect();
        places.sort_by_key(key);
        places.dedup_by_key(|place| key(place));
        places
    }
}

pub fn family(index: &Index, mention: &Mention) -> Option<SymbolId> {
    if let Target::Symbol(symbol) = mention.target { Some(index.symbols[symbol].family) } else { None }
}
