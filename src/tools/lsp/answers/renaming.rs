//! Renames a word everywhere, or refuses where that could change what the script does.

use std::rc::Rc;

use serde_json::{Value as Json, json};

use super::navigation::{Uses, family};
use crate::syntax::{Lexeme, tokens};
use crate::tools::lsp::Refused;
use crate::tools::lsp::index::{Index, KEYS, Mention, Place, Target};
use crate::tools::lsp::workspace::Workspace;
use crate::value::Word;
use crate::value::spelling::is_identifier;

fn renamable(index: &Index, offset: u32) -> Result<&Mention, Refused> {
    let mention =
        index.mention_at(offset).ok_or_else(|| Refused::because("there is no word here to rename"))?;
    let name = mention.name.spelling();
    match mention.target {
        _ if name != mention.name.name() => Err(Refused::because("an operator cannot be renamed")),
        Target::Symbol(_) => Ok(mention),
        Target::Value(_) => Err(Refused::because(format!("`{name}` is not a word that this script binds"))),
        Target::Unknown => Err(Refused::because(format!("it is not known where this `{name}` is bound"))),
    }
}

pub fn prepare(index: &Index, offset: u32) -> Result<Json, Refused> {
    Ok(index.file().text.range(renamable(index, offset)?.place.span))
}

pub fn rename(
    index: &Rc<Index>,
    workspace: &mut Workspace,
    offset: u32,
    name: &str,
) -> Result<Json, Refused> {
    let mention = renamable(index, offset)?;
    let is_word = tokens(name).map(|(lexeme, _)| lexeme).eq([Lexeme::Word(name)]);
    // After a dot or a pipe, a last star would be a mark.
    if !is_word || !is_identifier(name) || name.ends_with('*') || Word::new(name).spelling() != name {
        return Err(Refused::because(format!("`{name}` is not a word")));
    }
    let uses = Uses::find(index, workspace, mention);
    if name != uses.name.name() {
        refuse_clashes(&uses, &Word::new(name))?;
    }
    let places = uses.places(|_| true);
    let changes = places.chunk_by(|(one, _), (other, _)| one.path == other.path).map(|places| {
        (
            places[0].0.uri.clone(),
            places.iter().map(|(file, span)| file.text.edit(*span, name)).collect::<Json>(),
        )
    });
    Ok(json!({ "changes": changes.collect::<Json>() }))
}

fn refuse_clashes(uses: &Uses, new: &Word) -> Result<(), Refused> {
    let old = &uses.name;
    for (index, mention) in uses.mentions() {
        if let Some(Target::Symbol(other)) = mention.scope.and_then(|scope| index.find(scope, new)) {
            let place = whereabouts(index, index.symbols[other].place);
            return Err(Refused::because(format!("`{new}` is already bound, {place}")));
        }
    }
    for (index, families) in &uses.programs {
        let is_ours = |symbol: usize| families.contains(&index.symbols[symbol].family);
        let may_be_ours = |word: &&Mention| family(index, word).is_some_and(|it| families.contains(&it));
        if let Some(doubt) = index.doubts.iter().find(may_be_ours) {
            let place = whereabouts(index, doubt.place);
            return Err(Refused::because(format!(
                "the `{old}` {place} is in a block that may be code or data"
            )));
        }
        for mention in index.mentions.iter().filter(|mention| mention.name == *new || mention.name == *old) {
            let place = || whereabouts(index, mention.place);
            let sees_ours = matches!(mention.scope.and_then(|it| index.find(it, old)), Some(Target::Symbol(it)) if is_ours(it));
            if mention.name == *new && family(index, mention).is_none() && sees_ours {
                return Err(Refused::because(format!("it would hide the `{new}` that is used {}", place())));
            }
            let is_unexplained = matches!(mention.target, Target::Unknown) && mention.scope != Some(KEYS);
            if mention.name == *old && is_unexplained && index.candidates(old, mention.role).any(is_ours) {
                return Err(Refused::because(format!("the `{old}` {} may be this one or another", place())));
            }
        }
    }
    Ok(())
}

fn whereabouts(index: &Index, place: Place) -> String {
    let file = &index.files[place.file];
    let (line, _) = file.text.line_and_column(place.span.start);
    format!("on line {} of {}", line + 1, file.path.file_name().unwrap_or_default().display())
}
